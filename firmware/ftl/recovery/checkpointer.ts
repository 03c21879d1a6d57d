import { allOf, type Errand, startErrand, type Wait } from "../../../sim/errand";
import { GiB } from "../../../sim/units";
import type { FtlParts } from "../parts";
import type { Placement } from "../placement";
import { RecordKind } from "../system/records";
import { releaseBefore, SystemWriter } from "../system/system-pages";
import type { CheckpointFormat } from "./checkpoint-format";

/** Keeps checkpoints under 0.4% of all programs. */
const AUTO_PAGES_PER_CHECKPOINT_PAGE = 256;
/** Its journal pages: one for the bad-block table and the like, and one to commit it. */
const OVERHEAD_PAGES = 2;
const LEAST_AUTO_BYTES = GiB;

/** The pages that are programmed between checkpoints of this many. */
export function autoCheckpointPages(pages: number, rawBytes: number, pageBytes: number): number {
  return Math.max(
    AUTO_PAGES_PER_CHECKPOINT_PAGE * (pages + OVERHEAD_PAGES),
    Math.min(LEAST_AUTO_BYTES, rawBytes / 4) / pageBytes,
  );
}

/**
 * Writes the map to the reserve while the drive goes on working. The copy is therefore blurred, but
 * it holds every version numbered before it began, and recovery finds the others in the groups that
 * were open then or have been opened since.
 */
export class Checkpointer {
  /** With their epochs. */
  readonly blocks = new Map<number, number>();
  private dueOrder = 0;
  private isRunning = false;
  /** Those who want one that begins after they asked. */
  private readonly askers: (() => void)[] = [];

  constructor(
    private readonly parts: FtlParts,
    private readonly placement: Placement,
    readonly format: CheckpointFormat,
  ) {
    this.scheduleAfter(0, format.groupPages);
    placement.onPageProgrammed = (): void => {
      // Warming up ends with one, and needs none on the way.
      if (parts.labels.programOrder >= this.dueOrder && !parts.scheduler.isUntimed)
        this.startIfDue();
    };
    parts.journal.onPageWritten = (): void => void (parts.journal.isLong && this.startIfDue());
  }

  /** Ends when a new checkpoint is whole. */
  readonly taken: Wait = (resume) => {
    this.askers.push(resume);
    this.startIfDue();
  };

  startIfDue(): void {
    const { labels, journal } = this.parts;
    if (
      this.isRunning ||
      (labels.programOrder < this.dueOrder && !journal.isLong && this.askers.length === 0)
    )
      return;
    this.isRunning = true;
    const askers = this.askers.splice(0);
    startErrand(this.write(), () => {
      this.isRunning = false;
      for (const asker of askers) asker();
      this.startIfDue();
    });
  }

  /** Times the next as if one had been taken, if one is due. Until then, recovery would read every label. */
  passOver(): void {
    const { labels, map } = this.parts;
    if (labels.programOrder >= this.dueOrder)
      this.scheduleAfter(labels.programOrder + 1, this.format.partsWorthWriting(map).length);
  }

  /** Given where the last one began, and its size. */
  scheduleAfter(programOrder: number, pages: number): void {
    const { settings, layout, board } = this.parts;
    const interval = settings["checkpoint.interval"];
    const autoPages = autoCheckpointPages(pages, board.geometry.rawBytes, layout.pageBytes);
    // Its own pages do not count, or a short interval would never end.
    const wantedPages =
      interval === "auto" ? autoPages : interval === "off" ? Infinity : interval / layout.pageBytes;
    this.dueOrder = programOrder + pages + OVERHEAD_PAGES + 1 + wantedPages;
  }

  private *write(): Errand {
    const { journal, reserve, sequences, labels, ledger, map, board, counters } = this.parts;
    const epoch = ++journal.epoch;
    const [firstSequence, firstOrder] = [sequences.last + 1, labels.programOrder + 1];
    const wasOpen = ledger.openGroups();
    this.restate();
    yield (resume): void => sequences.awaitAll(() => this.placement.seal("all"), resume);

    const parts = this.format.partsWorthWriting(map);
    const pagesPerBlock = this.format.pagesPerBlockOf(parts.length);
    const queue = [...parts];
    const writers = Math.min(board.geometry.dies, Math.ceil(parts.length / pagesPerBlock));
    yield allOf(
      Array.from({ length: writers }, () => this.writeBlocks(epoch, queue, pagesPerBlock, wasOpen)),
    );
    journal.append([RecordKind.commit, epoch, firstSequence, firstOrder]);
    yield journal.durable;

    for (const blocks of [this.blocks, journal.blocks]) releaseBefore(epoch, blocks, reserve);
    counters.totals.checkpoints++;
    counters.totals.checkpointPages += parts.length;
    this.scheduleAfter(firstOrder, parts.length);
    journal.roomWaiters.wakeFrom(journal);
  }

  /** What the old journal alone knows goes into the new one. */
  private restate(): void {
    const { journal, reserve, layout, lifetime } = this.parts;
    lifetime.record();
    for (const block of reserve.retired) journal.append([RecordKind.retired, block, 0, 0]);
    for (const [home, standIn] of layout.replacements)
      journal.append([RecordKind.replaced, home, standIn, 0]);
  }

  private *writeBlocks(
    epoch: number,
    queue: number[],
    pagesPerBlock: number,
    wasOpen: Uint8Array,
  ): Errand {
    const { board } = this.parts;
    const writer = new SystemWriter(this.parts, this.blocks);
    while (queue.length > 0) {
      for (const part of queue.splice(0, pagesPerBlock)) {
        this.format.encode(part, this.parts, wasOpen, writer.op.data);
        board.cores.job("checkpoint").run(board.clock.nowNs, board.settings["cycles.gcPage"]);
        yield* writer.write({ epoch, part });
      }
    }
  }
}
