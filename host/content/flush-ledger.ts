import { Fifo } from "../../sim/fifo";
import type { Steps } from "../../sim/steps";
import { SECTOR_BYTES } from "../../sim/units";
import { SEGMENT_SECTORS } from "./sector-table";
import type { Change, Verifier, Watch } from "./verifier";

/** What the drive holds, by a way round its queues. Reading what it has lost is an error, and so never wrong. */
export type Peek = (
  offsetBytes: number,
  bytes: number,
) => { data: Buffer; isLostAt(offsetBytes: number): boolean };

interface Unflushed {
  /** A read that began just before the change, and so knows what it replaced. */
  readonly earlier: Watch;
  readonly isForced: boolean;
}

export interface ReadBack {
  bytes: number;
  /** Stretches of up to 1 MiB in which something is wrong. */
  failures: number;
}

/** Knows which changes a power cut may undo, and checks that it undid no others. */
export class FlushLedger {
  private readonly unflushed = new Fifo<Unflushed>();
  private readonly changedSegments = new Set<number>();
  private flushedCount = 0;

  constructor(
    private readonly verifier: Verifier,
    private readonly capacityBytes: number,
    private readonly hasWriteCache: boolean,
  ) {
    verifier.onChange = (change, isForced): void => this.record(change, isForced);
  }

  /** Returns what to call if the flush succeeds. */
  beginFlush(): () => void {
    const count = this.flushedCount + this.unflushed.length;
    return () => {
      for (; this.flushedCount < count; this.flushedCount++) this.unflushed.shift();
    };
  }

  /** After a recovery: finds out what the cut undid, and checks all that has changed since the last. */
  *settle(peek: Peek): Steps<ReadBack> {
    const { verifier } = this;
    verifier.powerWasCut();
    const lostForced = new Set<Unflushed>();
    for (const one of [...this.unflushed].reverse()) {
      const { firstSector, endSector } = one.earlier;
      this.check(firstSector, endSector, peek, (sector) => {
        if (one.isForced) lostForced.add(one);
        verifier.rollBack(sector, one.earlier);
      });
      yield 0;
    }
    verifier.renewReads();
    this.beginFlush()();
    const readBack = yield* this.checkSegments([...this.changedSegments], peek);
    this.changedSegments.clear();
    return { ...readBack, failures: readBack.failures + lostForced.size };
  }

  /** With nothing in the drive's buffer. A cut can also harm old data that GC was moving. */
  checkAll(peek: Peek): Steps<ReadBack> {
    return this.checkSegments(this.verifier.table.segmentsInUse, peek);
  }

  private record({ firstSector, endSector }: Change, isForced: boolean): void {
    const { verifier } = this;
    for (let first = firstSector, end; first < endSector; first = end) {
      const segment = Math.floor(first / SEGMENT_SECTORS);
      end = Math.min(endSector, (segment + 1) * SEGMENT_SECTORS);
      this.changedSegments.add(segment);
      if (!this.hasWriteCache) continue;
      const earlier = verifier.beginRead(first * SECTOR_BYTES, (end - first) * SECTOR_BYTES);
      verifier.forget(earlier);
      this.unflushed.push({ earlier, isForced });
    }
  }

  private *checkSegments(segments: readonly number[], peek: Peek): Steps<ReadBack> {
    const readBack = { bytes: 0, failures: 0 };
    for (const [index, segment] of segments.entries()) {
      const first = segment * SEGMENT_SECTORS;
      const end = Math.min(first + SEGMENT_SECTORS, this.capacityBytes / SECTOR_BYTES);
      if (end <= first) continue;
      readBack.bytes += (end - first) * SECTOR_BYTES;
      if (!this.check(first, end, peek)) readBack.failures++;
      yield index / segments.length;
    }
    return readBack;
  }

  private check(
    firstSector: number,
    endSector: number,
    peek: Peek,
    onWrong?: (sector: number) => void,
  ): boolean {
    const [offsetBytes, bytes] = [
      firstSector * SECTOR_BYTES,
      (endSector - firstSector) * SECTOR_BYTES,
    ];
    const { data, isLostAt } = peek(offsetBytes, bytes);
    let isRight = true;
    this.verifier.endRead(this.verifier.beginRead(offsetBytes, bytes), data, (sector) => {
      if (isLostAt((sector - firstSector) * SECTOR_BYTES)) return;
      isRight = false;
      onWrong?.(sector);
    });
    return isRight;
  }
}
