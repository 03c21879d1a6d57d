import { totalmem } from "node:os";
import { InputError, locate } from "./errors";
import { formatBytes, MiB, parseQuantity, SIZE } from "./units";

/** The rest is left for tables, buffers and whatever else the machine is doing. */
const USABLE_SHARE = 0.8;

/**
 * It rests on the memory that there is, and not on what is free. libuv's free memory leaves out
 * caches that the system would give up: on macOS, and under a control group's limit.
 */
function usableBytes(): number {
  const text = process.env.NANDLAB_MEMORY?.trim();
  // With no limit, Node gives 0, undefined or 2^64, by its version.
  if (!text) return USABLE_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const bytes = locate("NANDLAB_MEMORY", () => parseQuantity(text, SIZE));
  if (bytes >= MiB) return bytes;
  throw new InputError("NANDLAB_MEMORY must be 1MiB or more. Give it a unit, as in 16GiB.");
}

/** The real memory that a run may fill, so that it is refused in words, not killed by the kernel. */
export class MemoryBudget {
  private usedBytes = 0;

  constructor(private readonly limitBytes = MemoryBudget.shareOf(1)) {}

  /** For one of several runs that go on at once. */
  static shareOf(runs: number): number {
    return usableBytes() / runs;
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
        ` and ${formatBytes(this.limitBytes)} is available. ${remedy}` +
        " If there is more memory, set NANDLAB_MEMORY to what nandlab may fill.",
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
