import type { Trail } from "../../boards/probe/trail";
import type { Ftl } from "../ftl/ftl";

/** Waits for a set of buffered chunks to reach flash: a flush, a FUA write or a shutdown. */
export class Barrier {
  /** The drive is stuck, and some of what it waited for will never be on flash. */
  hasFailed = false;
  /** It covers trims too, or a chunk that a trim has taken. */
  needsJournal = false;
  private unpacked = 0;
  private undurable = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly onOver: (last?: Trail) => void,
  ) {}

  /** Holds the barrier up while chunks are being added. */
  open(needsJournal: boolean): void {
    this.hasFailed = false;
    this.needsJournal = needsJournal;
    this.expect(false);
  }

  close(): void {
    // The journal's page then goes out beside the chunks', and not after them.
    if (this.needsJournal) this.ftl.parts.journal.whenSettled(NOTHING);
    this.chunkPacked();
    this.chunkDurable();
  }

  expect(isPacked: boolean): void {
    if (!isPacked) this.unpacked++;
    this.undurable++;
  }

  /** Padding is put off until the last chunk is in, so that they share pages. */
  chunkPacked(): void {
    if (--this.unpacked === 0) this.ftl.placement.seal("awaited");
  }

  chunkDurable(trail?: Trail): void {
    if (--this.undurable > 0) return;
    const { journal, health } = this.ftl.parts;
    if (!this.needsJournal || journal.isDurable) return this.onOver(trail);
    journal.whenSettled(() => {
      this.hasFailed ||= health.isStuck;
      this.onOver(journal.trail);
    });
  }

  chunkLost(isPacked: boolean): void {
    this.hasFailed = true;
    if (!isPacked) this.chunkPacked();
    this.chunkDurable();
  }
}

const NOTHING = (): void => {};
