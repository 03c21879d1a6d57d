import type { Board } from "../../boards/board";
import type { CoreJob } from "../../boards/cores";
import { EngineJob } from "../../boards/engine";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Scheme } from "./chunk-coder";

/** Charges a codec's work in one direction: to a core, or to the engine and the core that hands it over. */
export class CodecTime {
  /** Of the latest booking: when it stopped waiting for a core, and how long each plain byte took. */
  startNs = DOUBLE_ZERO;
  byteNs = DOUBLE_ZERO;
  readonly coreJob: CoreJob;
  private readonly engineJob = new EngineJob();

  constructor(
    private readonly board: Board,
    private readonly kind: EngineJob["kind"],
  ) {
    this.coreJob = board.cores.job(kind);
  }

  coreCycles(scheme: Scheme, plainBytes: number): number {
    return scheme.isOnEngine
      ? this.board.settings["cycles.engineJob"]
      : this.cyclesPerByte(scheme) * plainBytes;
  }

  describe(job: EngineJob, scheme: Scheme, plainBytes: number, storedBytes: number): void {
    job.kind = this.kind;
    job.plainBytes = plainBytes;
    job.storedBytes = storedBytes;
    job.dictionary = scheme.dictionaryNumber;
  }

  /** Returns when the work ends. */
  book(scheme: Scheme, plainBytes: number, storedBytes: number): number {
    const { clock, cores, engine } = this.board;
    const coreDoneNs = this.coreJob.run(clock.nowNs, this.coreCycles(scheme, plainBytes));
    if (!scheme.isOnEngine) {
      this.byteNs = cores.durationNs(this.cyclesPerByte(scheme));
      this.startNs = coreDoneNs - plainBytes * this.byteNs;
      return coreDoneNs;
    }
    this.byteNs = engine.isUntimed ? 0 : engine.byteNs;
    this.startNs = coreDoneNs;
    this.describe(this.engineJob, scheme, plainBytes, storedBytes);
    return engine.run(coreDoneNs, this.engineJob);
  }

  private cyclesPerByte(scheme: Scheme): number {
    return this.kind === "compress" ? scheme.compressCyclesPerByte : scheme.decompressCyclesPerByte;
  }
}
