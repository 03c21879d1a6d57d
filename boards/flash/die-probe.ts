import { DOUBLE_ZERO } from "../../sim/numbers";
import { Occupancy, type Probe } from "../probe/probe";
import { Part } from "../probe/trail";
import type { FlashOp } from "./operation";

const KINDS = ["read", "program", "copyback", "erase"];
/** By whom it is for, by mode, and by kind. */
const LABELS = ["", "GC ", "fold "].map((sender) =>
  ["", "SLC "].map((mode) => KINDS.map((kind) => sender + mode + kind)),
);

/** Writes the trails of one die's operations: whom each waited for, and what it then did. */
export class DieProbe {
  private readonly onGc: Occupancy;
  /** Commands can overlap, and each moment is told to the listener once. */
  private sinceNs = DOUBLE_ZERO;
  private commandsOfHost = 0;
  private commandsOfGc = 0;

  constructor(private readonly probe: Probe) {
    this.onGc = new Occupancy(probe.clock);
  }

  queued(op: FlashOp): void {
    op.trail?.begin(this.probe.clock.nowNs);
    op.gcMarkNs = this.onGc.totalNs;
  }

  /** Also when a suspended command resumes. */
  started(first: FlashOp): void {
    const { nowNs } = this.probe.clock;
    if (this.commandsOfHost + this.commandsOfGc === 0) this.sinceNs = nowNs;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      const behindGcNs = this.onGc.totalNs - op.gcMarkNs;
      op.gcMarkNs += behindGcNs;
      op.trail?.extend(Part.behindGc, Math.min(nowNs, op.trail.endNs + behindGcNs));
      op.trail?.extend(Part.behindHost, nowNs);
    }
    this.occupy(first, 1);
  }

  /** The array was at work between the two times, and the rest went on the channel. */
  stopped(first: FlashOp, arrayStartNs: number, arrayEndNs: number): void {
    const { clock, listener } = this.probe;
    for (let op: FlashOp | undefined = first; op !== undefined; op = op.partner) {
      op.trail?.extend(Part.channel, arrayStartNs);
      op.trail?.extend(Part.array, arrayEndNs);
      op.trail?.extend(Part.channel, clock.nowNs);
    }
    this.occupy(first, -1);
    const label =
      LABELS[first.isForFolding ? 2 : Number(first.isForGc)][Number(first.isSlc)][first.kind];
    listener?.busy("die", first.die, label, this.sinceNs, clock.nowNs);
    this.sinceNs = clock.nowNs;
  }

  private occupy({ isForGc }: FlashOp, change: number): void {
    const commands = isForGc ? (this.commandsOfGc += change) : (this.commandsOfHost += change);
    if (commands !== Math.max(0, change)) return;
    if (isForGc) this.onGc.change(change);
    (isForGc ? this.probe.diesOnGc : this.probe.diesOnHost).change(change);
  }
}
