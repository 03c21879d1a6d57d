import { InputError } from "./errors";
import { formatBytes } from "./units";

/** The rest is left for tables, buffers and whatever else the machine is doing. */
const USABLE_SHARE = 0.8;

/** The real memory that a run may fill, so that it is refused in words, not killed by the kernel. */
export class MemoryBudget {
  private usedBytes = 0;

  constructor(private readonly limitBytes = MemoryBudget.shareOf(1)) {}

  /** For one of several runs that go on at once. */
  static shareOf(runs: number): number {
    return (process.availableMemory() * USABLE_SHARE) / runs;
  }

  /** What is left, for a run whose memory is let go when it ends. */
  branch(): MemoryBudget {
    return new MemoryBudget(this.limitBytes - this.usedBytes);
  }

  /** Refuses now what a later `spend` would refuse after long work. */
  check(bytes: number, what: string, remedy: string): void {
    if (this.usedBytes + bytes <= this.limitBytes) return;
    throw new InputError(
      `${what} cannot fit in memory: the run needs at least ${formatBytes(this.usedBytes + bytes)}` +
        ` and ${formatBytes(this.limitBytes)} is available. ${remedy}`,
    );
  }

  spend(bytes: number, what: string, remedy: string): void {
    this.check(bytes, what, remedy);
    this.usedBytes += bytes;
  }
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

const SLAB_BYTES = 1 << 20;

/** Cuts long-lived, zeroed buffers from large ones. Each buffer of its own would cost the collector dearly. */
export class Slabs {
  private slab = NO_BYTES;
  private usedBytes = 0;

  allocate(bytes: number): Buffer {
    if (this.usedBytes + bytes > this.slab.length) {
      this.slab = Buffer.alloc(Math.max(bytes, SLAB_BYTES));
      this.usedBytes = 0;
    }
    return this.slab.subarray(this.usedBytes, (this.usedBytes += bytes));
  }
}
