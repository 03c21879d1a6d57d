import type { CoreJob } from "../../boards/cores";
import { Fifo } from "../../sim/fifo";
import type { Random } from "../../sim/random";
import { VictimPicker } from "./gc/victim-picker";
import { Lane } from "./lane";
import type { FtlParts } from "./parts";
import type { StoredChunk } from "./stored-chunk";
import type { StreamPolicy } from "./stream-policy";
import { createProgramPool, type WritePointWatcher } from "./write-point";

/** Chooses a lane for each new chunk, and holds those for which no lane has room yet. */
export class Placement implements WritePointWatcher {
  readonly lanes: readonly Lane[];
  /** Pages of new data, as against moved data. */
  programsInFlight = 0;
  onProgramsDrained: () => void = () => {};
  onPageProgrammed: () => void = () => {};

  private readonly isStatic: boolean;
  /** Static placement keeps a page's worth of neighbouring chunks together. */
  private readonly chunksPerPage: number;
  /** By lane when static. Otherwise all wait in the first. */
  private readonly waiting: readonly Fifo<StoredChunk>[];
  private readonly streamPolicy: StreamPolicy | undefined;
  private readonly write = { chunk: 0, driveChunks: 0, sequence: 0 };
  private readonly policyJob: CoreJob;
  private openPages = 0;
  private lastLane = -1;
  private hasSealedSinceChoice = true;

  constructor(
    private readonly parts: FtlParts,
    random: Random,
  ) {
    const { layout, settings } = parts;
    this.streamPolicy = parts.policies.streams;
    this.write.driveChunks = layout.hostChunks;
    this.policyJob = parts.board.cores.job("policy");
    this.isStatic = settings["placement.mode"] === "static";
    this.chunksPerPage = Math.ceil(layout.pageBytes / layout.chunkBytes) | 0;
    const shared = {
      programs: createProgramPool(parts),
      picker: new VictimPicker(parts, random),
      wearPolicy: parts.policies.wear,
    };
    this.waiting = Array.from({ length: layout.lanes }, () => new Fifo<StoredChunk>());
    this.lanes = Array.from({ length: layout.lanes }, (_, lane) => {
      const waiting = this.waiting[this.isStatic ? lane : 0];
      return new Lane(parts, { lane, onRoom: (): void => this.admit(waiting), ...shared }, this);
    });
  }

  get waitingChunks(): number {
    return this.waiting.reduce((sum, queue) => sum + queue.length, 0);
  }

  /** The chunk's owner hears when it is packed, which may be at once, and when it is durable. */
  store(stored: StoredChunk): void {
    if (this.streamPolicy !== undefined && !stored.isMetadata)
      this.chooseStream(this.streamPolicy, stored);
    const waiting = this.waiting[this.isStatic ? this.homeLane(stored) : 0];
    const lane = waiting.length === 0 ? this.chooseLane(stored) : undefined;
    if (lane === undefined) return waiting.push(stored);
    this.pack(lane, stored);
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

  pageOpened(): void {
    this.openPages++;
  }

  pageSealed(): void {
    this.openPages--;
    this.programsInFlight++;
    this.hasSealedSinceChoice = true;
  }

  pageProgrammed(): void {
    if (--this.programsInFlight === 0) this.onProgramsDrained();
    this.onPageProgrammed();
  }

  private chooseStream(policy: StreamPolicy, stored: StoredChunk): void {
    this.write.chunk = stored.chunk;
    this.write.sequence = stored.sequence;
    stored.stream = policy.streamOf(this.write);
    this.policyJob.run(this.parts.board.clock.nowNs, policy.cycles);
  }

  private pack(lane: Lane, stored: StoredChunk): void {
    const { sequence } = stored;
    lane.append(stored);
    stored.owner.packed(stored);
    this.parts.sequences.packed(sequence);
  }

  private admit(waiting: Fifo<StoredChunk>): void {
    for (let stored = waiting.first; stored !== undefined; stored = waiting.first) {
      const lane = this.chooseLane(stored);
      if (lane === undefined) return;
      waiting.shift();
      this.pack(lane, stored);
    }
  }

  private homeLane(stored: StoredChunk): number {
    return ((stored.chunk / this.chunksPerPage) | 0) % this.lanes.length;
  }

  private chooseLane(stored: StoredChunk): Lane | undefined {
    if (!this.isStatic && this.lanes.length > 1) return this.leastBusyLane(stored);
    const lane = this.lanes[this.homeLane(stored)];
    return lane.accepts(stored) ? lane : undefined;
  }

  /** Stays with a lane until a page is full, and then takes turns among the least busy. */
  private leastBusyLane(stored: StoredChunk): Lane | undefined {
    const { lanes, lastLane } = this;
    if (!this.hasSealedSinceChoice && lanes[lastLane].accepts(stored)) return lanes[lastLane];
    let best = -1;
    let bestLoad = Infinity;
    for (let step = 1; step <= lanes.length && bestLoad > 0; step++) {
      const index = (lastLane + step) % lanes.length;
      if (!lanes[index].accepts(stored)) continue;
      const load = lanes[index].load;
      if (load < bestLoad) {
        best = index;
        bestLoad = load;
      }
    }
    if (best < 0) return undefined;
    this.lastLane = best;
    this.hasSealedSinceChoice = false;
    return lanes[best];
  }
}
