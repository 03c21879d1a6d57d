import type { CoreJob } from "../../boards/cores";
import { Fifo } from "../../sim/fifo";
import type { Random } from "../../sim/random";
import { ChipTable } from "./chip-table";
import { firstMember } from "./extents";
import { VictimPicker } from "./gc/victim-picker";
import { Lane } from "./lane";
import { LaneChooser } from "./lane-chooser";
import type { FtlParts } from "./parts";
import type { StoredChunk } from "./stored-chunk";
import { type StreamPolicy, UNTAGGED } from "./stream-policy";
import { createProgramPool, type WritePointWatcher } from "./write-point";

/** Chooses a lane for each new chunk, and holds those for which no lane has room yet. */
export class Placement implements WritePointWatcher {
  readonly lanes: readonly Lane[];
  /** Only where the lanes are chips. */
  readonly chipTable: ChipTable | undefined;
  /** Pages of new data, as against moved data. */
  programsInFlight = 0;
  waitingChunks = 0;
  onProgramsDrained: () => void = () => {};
  onPageProgrammed: () => void = () => {};

  readonly isStatic: boolean;
  /** By lane when static, and by stream with a chip table. Otherwise all wait in the first. */
  private readonly waiting: readonly Fifo<StoredChunk>[];
  private readonly streamPolicy: StreamPolicy | undefined;
  private readonly write = { chunk: 0, driveChunks: 0, sequence: 0 };
  private readonly policyJob: CoreJob;
  private openPages = 0;
  private readonly chooser: LaneChooser;
  private firstAdmitted = 0;

  constructor(
    private readonly parts: FtlParts,
    random: Random,
  ) {
    const { layout, settings } = parts;
    this.streamPolicy = parts.policies.streams;
    this.write.driveChunks = layout.hostChunks;
    this.policyJob = parts.board.cores.job("policy");
    this.isStatic = settings["placement.mode"] === "static";
    const shared = {
      programs: createProgramPool(parts),
      picker: new VictimPicker(parts, random),
      wearPolicy: parts.policies.wear,
    };
    const hasTable = settings["group.width"] === "chip" && !this.isStatic;
    this.chipTable = hasTable
      ? new ChipTable(layout, parts.ledger, parts.policies.allocator.sharesAll === true)
      : undefined;
    this.waiting = Array.from(
      { length: hasTable ? layout.streams : layout.lanes },
      () => new Fifo<StoredChunk>(),
    );
    this.lanes = Array.from({ length: layout.lanes }, (_, lane) => {
      const onRoom = (): void =>
        hasTable ? this.admitAll(lane) : this.admit(this.waiting[this.isStatic ? lane : 0]);
      return new Lane(parts, { lane, onRoom, ...shared }, this);
    });
    parts.idleness.onIdle = (): void => this.lanes.forEach((lane) => lane.reconsider());
    this.chooser = new LaneChooser(layout, this.lanes, this.chipTable);
  }

  /** The chunk's owner hears when it is packed, which may be at once, and when it is durable. */
  store(stored: StoredChunk): void {
    const hooks = stored.isMetadata ? undefined : this.parts.hooks;
    hooks?.storing(stored);
    if (stored.stream === UNTAGGED) this.chooseStream(stored);
    if (hooks !== undefined) stored.skipsSlc = hooks.skipsSlc(stored);
    const waiting =
      this.waiting[
        this.isStatic
          ? this.homeLane(stored.chunk)
          : this.chipTable === undefined
            ? 0
            : stored.stream
      ];
    const lane = waiting.length === 0 ? this.chooseLane(stored) : undefined;
    if (lane !== undefined) return this.pack(lane, stored);
    waiting.push(stored);
    this.waitingChunks++;
  }

  /** Lets the streams that may write to the chip, or else all, try again. They take turns at being first. */
  admitAll(chip?: number): void {
    const { waiting, chipTable, chooser } = this;
    if (chipTable === undefined) return;
    const first = this.firstAdmitted;
    for (let step = 0; step < waiting.length; step++) {
      const stream = (first + step) % waiting.length;
      const waitingBefore = waiting[stream].length;
      if (waitingBefore === 0) continue;
      if (chip === undefined || chipTable.has(stream, chip) || chooser.isSpilling[stream] === 1)
        this.admit(waiting[stream]);
      if (waiting[stream].length < waitingBefore) this.firstAdmitted = stream + 1;
    }
  }

  /** Pads and programs part-filled pages: all, the firmware's own, or those that a barrier waits for. */
  seal(which: "all" | "metadata" | "awaited"): void {
    for (let index = 0; index < this.lanes.length && this.openPages > 0; index++) {
      const { hostPoints, metadataPoint } = this.lanes[index];
      for (const point of hostPoints) {
        if (which === "all" || (which === "awaited" && point.holdsAwaitedChunk)) point.seal();
      }
      if (which !== "awaited") metadataPoint.seal();
    }
  }

  /** Where static placement puts the chunk. */
  homeLane(chunk: number): number {
    return ((chunk / this.parts.layout.neighbourChunks) | 0) % this.lanes.length;
  }

  pageOpened(): void {
    this.openPages++;
  }

  pageSealed(stream: number): void {
    this.openPages--;
    this.programsInFlight++;
    this.chooser.pageSealed(stream);
  }

  pageProgrammed(): void {
    // A chip that this page has filled may be why a stream waits, and it will tell of no room.
    if (--this.programsInFlight === 0) this.admitAll();
    if (this.programsInFlight === 0) this.onProgramsDrained();
    this.onPageProgrammed();
  }

  private chooseStream(stored: StoredChunk): void {
    const policy = this.streamPolicy;
    stored.stream = 0;
    if (policy === undefined) return;
    this.write.sequence = stored.sequence;
    // The policy hears of every chunk, and an extent goes where its first would.
    for (let left = stored.members; left !== 0; left &= left - 1) {
      this.write.chunk = stored.chunk + firstMember(left);
      const stream = policy.streamOf(this.write);
      if (left === stored.members) stored.stream = stream;
      this.policyJob.run(this.parts.board.clock.nowNs, policy.cycles);
    }
  }

  private pack(lane: Lane, stored: StoredChunk): void {
    const { sequence } = stored;
    if (!stored.isMetadata) this.parts.idleness.postpone();
    lane.append(stored);
    stored.owner.packed(stored);
    this.parts.sequences.packed(sequence);
  }

  private admit(waiting: Fifo<StoredChunk>): void {
    for (let stored = waiting.first; stored !== undefined; stored = waiting.first) {
      const lane = this.chooseLane(stored);
      if (lane === undefined) return;
      waiting.shift();
      this.waitingChunks--;
      this.pack(lane, stored);
    }
  }

  private chooseLane(stored: StoredChunk): Lane | undefined {
    if (!this.isStatic && this.lanes.length > 1) return this.chooser.choose(stored);
    const lane = this.lanes[this.homeLane(stored.chunk)];
    return lane.accepts(stored) ? lane : undefined;
  }
}
