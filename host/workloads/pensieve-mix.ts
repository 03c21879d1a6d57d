import { Random } from "../../sim/random";
import { GiB, KiB, MiB, roundDown } from "../../sim/units";
import { ClosedLoop, type RequestSource } from "./closed-loop";
import {
  addRequest,
  emptyTally,
  type IoPort,
  Op,
  type Steps,
  type Tally,
  type Target,
  type Workload,
} from "./workload";

const READ_SHARE = 0.8;
const RANDOM_SHARE = 0.2;
const FULL_SHARE = 0.9;
const BLOCK_BYTES = 4 * KiB;
const MOST_REQUEST_BYTES = 4 * MiB;
const TOTAL_BYTES = 4 * GiB;

/** A request that is not random follows on from the last one in its own direction. */
class Mix implements RequestSource {
  op = Op.read;
  offsetBytes = 0;
  bytes = 0;
  private doneBytes = 0;
  private readonly nextOffsets: number[];
  private readonly random: Random;

  constructor(
    private readonly regionBytes: number,
    target: Target,
  ) {
    this.random = new Random(target.seed, `pensieve-mix ${target.tenant}`);
    this.nextOffsets = [this.anywhere(), this.anywhere()];
  }

  next(): boolean {
    const { random, regionBytes } = this;
    if (this.doneBytes >= Math.min(TOTAL_BYTES, 2 * regionBytes)) return false;
    this.op = random.fraction() < READ_SHARE ? Op.read : Op.write;
    const blocks = Math.round((MOST_REQUEST_BYTES / BLOCK_BYTES) ** random.fraction());
    this.bytes = Math.min(blocks * BLOCK_BYTES, regionBytes);
    const offset = random.fraction() < RANDOM_SHARE ? this.anywhere() : this.nextOffsets[this.op];
    this.offsetBytes = offset + this.bytes > regionBytes ? 0 : offset;
    this.nextOffsets[this.op] = this.offsetBytes + this.bytes;
    this.doneBytes += this.bytes;
    return true;
  }

  issue(port: IoPort, onDone: () => void): boolean {
    if (!this.next()) return false;
    port.submit(this.op, this.offsetBytes, this.bytes, port.clock.nowNs, onDone);
    return true;
  }

  shareDone(): number {
    return this.doneBytes / Math.min(TOTAL_BYTES, 2 * this.regionBytes);
  }

  private anywhere(): number {
    return this.random.below(this.regionBytes / BLOCK_BYTES) * BLOCK_BYTES;
  }
}

/** The synthetic workload of the Pensieve paper's section VI-C. */
export function openPensieveMix(name: string): Workload {
  return {
    name,
    format: "built-in",
    plan: (target) => {
      // On a larger drive it keeps to the data set of a 4 GiB one, so that it fits in memory.
      const regionBytes = roundDown(
        FULL_SHARE * Math.min(target.capacityBytes, TOTAL_BYTES),
        BLOCK_BYTES,
      );
      const setDepth = target.settings["host.depth"];
      const depth = setDepth === "auto" ? 1 : setDepth;
      function* count(): Steps<Tally> {
        const tally = emptyTally();
        for (const mix = new Mix(regionBytes, target); mix.next(); yield mix.shareDone())
          addRequest(tally, mix.op, mix.bytes);
        return tally;
      }
      return {
        load: `closed loop, depth ${depth}`,
        depth,
        notices: [],
        survey: (markRead) => {
          markRead(0, regionBytes);
          return count();
        },
        count,
        start: (port) => new ClosedLoop(port, [[{ source: new Mix(regionBytes, target), depth }]]),
      };
    },
  };
}
