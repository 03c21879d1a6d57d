import type { Probe } from "../../boards/probe/probe";
import { Part, Trail } from "../../boards/probe/trail";
import { DOUBLE_ZERO } from "../../sim/numbers";

/** A command's trail, which also knows whose fault a full write buffer is. */
export class CommandTrail extends Trail {
  private gcMarkNs = DOUBLE_ZERO;
  private hostMarkNs = DOUBLE_ZERO;

  constructor(private readonly probe: Probe) {
    super();
  }

  stalled(): void {
    this.gcMarkNs = this.probe.diesOnGc.totalNs;
    this.hostMarkNs = this.probe.diesOnHost.totalNs;
  }

  /** The buffer drains as fast as the dies allow, so GC takes its share of their work as its blame. */
  unstalled(): void {
    const { clock, diesOnGc, diesOnHost } = this.probe;
    const gcNs = diesOnGc.totalNs - this.gcMarkNs;
    const hostNs = diesOnHost.totalNs - this.hostMarkNs;
    const hostShare = gcNs > 0 ? hostNs / (gcNs + hostNs) : 1;
    this.extend(
      Part.bufferStall,
      Math.min(clock.nowNs, this.endNs + hostShare * (clock.nowNs - this.endNs)),
    );
    if (gcNs > 0) this.extend(Part.behindGc, clock.nowNs);
    else this.extend(Part.bufferStall, clock.nowNs);
  }

  done(): void {
    this.probe.listener?.commandDone(this);
  }
}
