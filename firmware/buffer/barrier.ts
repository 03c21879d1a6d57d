import type { Trail } from "../../boards/probe/trail";
import type { Placement } from "../ftl/placement";

/** Waits for a set of buffered chunks to reach flash: a flush, a FUA write or a shutdown. */
export class Barrier {
  private unpacked = 0;
  private undurable = 0;

  constructor(
    private readonly placement: Placement,
    private readonly onDurable: (lastChunk?: Trail) => void,
  ) {}

  /** Holds the barrier up while chunks are being added. */
  open(): void {
    this.expect(false);
  }

  close(): void {
    this.chunkPacked();
    this.chunkDurable();
  }

  expect(isPacked: boolean): void {
    if (!isPacked) this.unpacked++;
    this.undurable++;
  }

  /** Padding is put off until the last chunk is in, so that they share pages. */
  chunkPacked(): void {
    if (--this.unpacked === 0) this.placement.seal("awaited");
  }

  chunkDurable(trail?: Trail): void {
    if (--this.undurable === 0) this.onDurable(trail);
  }
}
