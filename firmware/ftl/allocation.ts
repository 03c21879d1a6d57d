import type { CoreJob } from "../../boards/cores";
import type { Timer } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Allocator, AllocatorView, ChipMove } from "../allocator/allocator-policy";
import type { ChipTable } from "./chip-table";
import { UNMAPPED } from "./chunk-map";
import type { FtlParts } from "./parts";
import type { Placement } from "./placement";

/** One direction of one stream, over an interval. */
class Traffic {
  commands = 0;
  pages = DOUBLE_ZERO;
  fourthPowers = DOUBLE_ZERO;
  lateCommands = 0;

  add(pages: number, latencyNs: number): void {
    this.commands++;
    this.pages += pages;
    this.fourthPowers += latencyNs * latencyNs * latencyNs * latencyNs;
  }

  get tailNs(): number {
    return this.commands === 0 ? 0 : Math.sqrt(Math.sqrt(this.fourthPowers / this.commands));
  }
}

/** Watches the streams and the chips, and asks the allocator what to move. It sleeps when the host does. */
export class Allocation {
  private reads: Traffic[] = [];
  private writes: Traffic[] = [];
  private all = new Traffic();
  /** By stream, and 0 for none. */
  readonly targetsNs: Float64Array;
  private readonly waitingPages: Float64Array;
  private readonly chipReadPages: Float64Array;
  private readonly chipDies: readonly number[][];
  private busyMarksNs: { chips: number[]; channels: number[] } = { chips: [], channels: [] };
  private startNs = DOUBLE_ZERO;
  private isAwake = false;
  private readonly decided: (readonly ChipMove[])[] = [];
  private readonly decideTimer: Timer;
  private readonly applyTimer: Timer;
  private readonly job: CoreJob;
  private busyUntilNs = DOUBLE_ZERO;

  constructor(
    private readonly parts: FtlParts,
    private readonly placement: Placement,
    private readonly allocator: Allocator,
  ) {
    const { layout, board } = parts;
    this.targetsNs = new Float64Array(layout.streams);
    this.waitingPages = new Float64Array(layout.streams);
    this.chipReadPages = new Float64Array(layout.lanes);
    this.chipDies = Array.from({ length: layout.lanes }, (_, lane) => layout.diesOfLane(lane));
    this.decideTimer = board.createTimer(() => this.decide());
    this.applyTimer = board.createTimer(() => this.apply(this.decided.shift() ?? []));
    this.job = board.cores.job("allocator");
  }

  /** `bytes` is the most that the stream will hold. */
  setTarget(stream: number, targetNs: number, bytes: number): void {
    const { lanes: chips, streams, chunkBytes } = this.parts.layout;
    const table = this.placement.chipTable as ChipTable;
    this.targetsNs[stream] = targetNs;
    const neededChips = Math.ceil(bytes / chunkBytes / table.fullChunks);
    for (const move of this.allocator.claim?.({ stream, targetNs, neededChips, chips, streams }) ??
      [])
      table.apply(move);
    this.placement.admitAll();
  }

  writeBegan(stream: number, bytes: number): void {
    this.wake();
    this.waitingPages[stream] += bytes / this.parts.layout.pageBytes;
  }

  writeEnded(stream: number, bytes: number, latencyNs: number): void {
    const pages = bytes / this.parts.layout.pageBytes;
    this.wake();
    this.waitingPages[stream] -= pages;
    this.writes[stream].add(pages, latencyNs);
    this.all.add(pages, latencyNs);
  }

  /** A read has no tag, so it counts for the stream that wrote its first chunk. */
  readEnded(chunk: number, bytes: number, latencyNs: number): void {
    const { map, layout, ledger } = this.parts;
    const pages = bytes / layout.pageBytes;
    this.wake();
    this.all.add(pages, latencyNs);
    if (map.pageOf(chunk) === UNMAPPED) return;
    const group = layout.groupOfPage(map.pageOf(chunk));
    const stream = ledger.streams[group];
    this.reads[stream].add(pages, latencyNs);
    if (latencyNs > this.targetsNs[stream]) this.reads[stream].lateCommands++;
    this.chipReadPages[layout.laneOfGroup(group)] += pages;
  }

  private wake(): void {
    if (!this.isAwake) this.beginInterval();
  }

  private beginInterval(): void {
    const { board, layout, settings } = this.parts;
    [this.reads, this.writes] = [0, 1].map(() =>
      Array.from({ length: layout.streams }, () => new Traffic()),
    );
    this.all = new Traffic();
    this.chipReadPages.fill(0);
    this.busyMarksNs = this.readBusyNs();
    this.startNs = board.clock.nowNs;
    this.isAwake = true;
    // On slow cores, the next decision waits for the last.
    board.clock.schedule(
      this.decideTimer,
      Math.max(this.startNs + settings["allocator.interval"], this.busyUntilNs),
    );
  }

  private readBusyNs(): { chips: number[]; channels: number[] } {
    const { dies, channels } = this.parts.board;
    return {
      chips: this.chipDies.map(
        (own) => own.reduce((sum, die) => sum + dies[die].busyUntilNowNs, 0) / own.length,
      ),
      channels: channels.map(({ busyNs }) => busyNs),
    };
  }

  private decide(): void {
    const { clock } = this.parts.board;
    this.isAwake = false;
    if (this.all.commands === 0) return;
    this.decided.push(this.allocator.decide?.(this.view()) ?? []);
    this.busyUntilNs = this.job.run(clock.nowNs, this.allocator.cycles);
    clock.schedule(this.applyTimer, this.busyUntilNs);
    this.beginInterval();
  }

  private apply(moves: readonly ChipMove[]): void {
    for (const move of moves)
      if (this.placement.chipTable?.apply(move) === true) this.parts.counters.totals.chipMoves++;
    if (moves.length > 0) this.placement.admitAll();
  }

  private view(): AllocatorView {
    const { board, layout, ledger } = this.parts;
    const table = this.placement.chipTable as ChipTable;
    const intervalNs = board.clock.nowNs - this.startNs;
    const busyNs = this.readBusyNs();
    const sharesOf = (kind: keyof typeof busyNs): number[] =>
      busyNs[kind].map((nowNs, index) =>
        Math.min(1, (nowNs - this.busyMarksNs[kind][index]) / intervalNs),
      );
    return {
      intervalNs,
      commands: this.all.commands,
      tailNs: this.all.tailNs,
      channelBusyShares: sharesOf("channels"),
      chips: sharesOf("chips").map((busyShare, chip) => ({
        busyShare,
        usedShare: ledger.laneValidBytes[chip] / (layout.groupsPerLane * layout.groupBytes),
        isFull: table.isFull(chip),
        readPages: this.chipReadPages[chip],
      })),
      streams: table.chips.map((chips, stream) => ({
        readPages: this.reads[stream].pages,
        writePages: this.writes[stream].pages,
        waitingPages: this.waitingPages[stream],
        readTailNs: this.reads[stream].tailNs,
        writeTailNs: this.writes[stream].tailNs,
        chips: [...chips],
        ...(this.targetsNs[stream] > 0 && {
          target: {
            latencyNs: this.targetsNs[stream],
            reads: this.reads[stream].commands,
            lateReads: this.reads[stream].lateCommands,
          },
        }),
      })),
    };
  }
}
