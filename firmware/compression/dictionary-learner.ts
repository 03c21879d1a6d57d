import type { Errand } from "../../sim/errand";
import { KiB, MiB } from "../../sim/units";
import type { ContentClass } from "../classifier/model";
import { UNIT_BYTES } from "../ftl/checksums";
import type { Scheme } from "../ftl/chunk-coder";
import type { Ftl } from "../ftl/ftl";
import type { DictionaryCodec } from "./codec";
import { DictionarySearch, LEAST_SAMPLE_BYTES } from "./dictionary-search";
import { type Candidate, DictionaryShelf } from "./dictionary-shelf";
import { LearningTime } from "./learning-time";
import type { Pipeline, PlainChunk } from "./lookahead";
import { SampleHistory } from "./sample-history";
import { TRIMMING } from "./scheme";

/** How far into the write buffer the learner looks. */
const HORIZON_BYTES = 32 * MiB;
const MOST_SAMPLE_BYTES = 512 * KiB;
/** A class is looked at again after this much data, and after twice as much for each time in a row that it gained little. */
const FIRST_INTERVAL_BYTES = 512 * KiB;
const MOST_INTERVAL_BYTES = 32 * MiB;
/** The cycle budget starts as if this much had been compressed, or small data would get none. */
const HEAD_START_BYTES = 32 * MiB;
/** Until this much is stored, a dictionary must be paid for by chunks that are in the buffer. */
const SMALL_DATA_BYTES = 16 * MiB;

class ClassState {
  seenBytes = 0;
  verdicts = 0;
  dueAtBytes = 0;
  intervalBytes = FIRST_INTERVAL_BYTES;

  constructor(
    readonly history: SampleHistory,
    /** From a trained model, until the class has a dictionary. */
    public given: Buffer | undefined,
  ) {}
}

interface Attempt {
  readonly contentClass: number;
  readonly accepted: Candidate | undefined;
  /** This much of the class must be in sight once the cycles are spent, as encoding goes on meanwhile. */
  readonly neededBytes: number;
}

export interface LearnerSpec {
  readonly codec: DictionaryCodec;
  readonly classes: readonly ContentClass[];
  /** By class, the scheme for new chunks. The learner replaces them. */
  readonly schemes: Scheme[];
  /** Finds a chunk's class, and returns the cycles that it took. */
  readonly classify: (chunk: PlainChunk) => number;
}

/** Decides when to look for a class's dictionary, one class at a time and within a cycle budget. */
export class DictionaryLearner {
  pipeline: Pipeline = { upcoming: () => [], resume: () => {} };
  /** Encoding waits for the verdict, so that the chunks in sight get the dictionary that they paid for. */
  isHoldingEncoding = false;

  private readonly shelf: DictionaryShelf;
  private readonly search: DictionarySearch;
  private readonly states: readonly ClassState[];
  private readonly time: LearningTime;
  private readonly isBackground: boolean;
  private readonly cyclesEarnedPerByte: number;
  private readonly learns: boolean;
  private budgetCycles: number;
  private attempt: Attempt | undefined = undefined;

  constructor(
    private readonly ftl: Ftl,
    private readonly spec: LearnerSpec,
  ) {
    const { settings, board } = ftl.parts;
    const { codec, classes } = spec;
    // One more share is for the samples that are being trained on.
    const shareBytes = Math.min(
      settings["dictionary.sampleMemory"] / (classes.length + 1),
      MOST_SAMPLE_BYTES,
    );
    const sampleUnits = Math.floor(shareBytes / UNIT_BYTES);
    this.shelf = new DictionaryShelf(ftl, codec);
    this.search = new DictionarySearch(ftl, codec, this.shelf, sampleUnits);
    const mostBytes = codec.dictionaries.maxBytes(settings["dictionary.size"]);
    this.states = classes.map(({ dictionaries }) => {
      const given = dictionaries[codec.dictionaries.kind]?.subarray(-mostBytes);
      return new ClassState(new SampleHistory(sampleUnits), given);
    });
    this.learns = settings["dictionary.learning"];
    this.isBackground = settings["dictionary.priority"] === "background";
    this.time = new LearningTime(board, () => this.decided());
    this.cyclesEarnedPerByte =
      settings["dictionary.cycleShare"] * codec.compressCyclesPerByte(board.settings);
    this.budgetCycles = HEAD_START_BYTES * this.cyclesEarnedPerByte;
  }

  /** Each class goes on with the last dictionary that it had. */
  *load(): Errand {
    const { schemes } = this.spec;
    for (const { contentClass, scheme } of yield* this.shelf.load()) {
      const canUse = contentClass < schemes.length && schemes[contentClass] !== TRIMMING;
      if (canUse) this.adopt(contentClass, scheme);
      else this.ftl.parts.map.uses.release(scheme.encoding);
    }
  }

  /** A chunk of the class has gone to the codec. */
  observe(contentClass: number, plain: Buffer): void {
    const state = this.states[contentClass];
    state.seenBytes += plain.length;
    this.budgetCycles += plain.length * this.cyclesEarnedPerByte;
    // Most chunks would be pushed out of the history before it is next looked at.
    const isKept = state.dueAtBytes - state.seenBytes < state.history.limit * plain.length;
    if (isKept && (this.learns || state.given !== undefined)) state.history.add(plain);
  }

  /** A chunk of the class is next. Starts looking for a dictionary if one is due. */
  consider(contentClass: number): void {
    const state = this.states[contentClass];
    if (state.seenBytes < state.dueAtBytes || this.attempt !== undefined) return;
    if (!this.learns && state.given === undefined) return;
    if (this.budgetCycles < 0 || !this.shelf.hasRoom) return;
    const { counters, layout } = this.ftl.parts;
    const isSmall = counters.totals.storedBytes < SMALL_DATA_BYTES;
    const { inSight, classifyCycles } = this.lookAhead(contentClass);
    const { hadSamples, accepted, breakEvenBytes, isWorthRepeating, cycles } = this.search.judge({
      contentClass,
      current: this.spec.schemes[contentClass],
      // A model's dictionary may not suit the data, so learning gets every other turn.
      given: this.learns && state.verdicts % 2 === 1 ? undefined : state.given,
      inSight,
      past: state.history.newestFirst,
      seenBytes: state.seenBytes,
      mayStake: !isSmall,
    });
    if (hadSamples) {
      state.verdicts++;
      state.intervalBytes = isWorthRepeating
        ? FIRST_INTERVAL_BYTES
        : Math.min(2 * state.intervalBytes, MOST_INTERVAL_BYTES);
    }
    // What is in sight has had its verdict, and is not worth a second.
    const waitBytes = Math.max(
      hadSamples ? state.intervalBytes : LEAST_SAMPLE_BYTES,
      inSight.length * layout.chunkBytes,
    );
    state.dueAtBytes = state.seenBytes + waitBytes;
    // Those chunks would have been classified anyway, so that is not held against the budget.
    this.budgetCycles -= cycles;
    this.attempt = { contentClass, accepted, neededBytes: this.isBackground ? breakEvenBytes : 0 };
    if (this.isBackground) this.time.spendWhenIdle(classifyCycles, cycles);
    else this.spend(classifyCycles, cycles, isSmall);
  }

  private lookAhead(
    contentClass: number,
    enoughBytes = Infinity,
  ): { inSight: Buffer[]; classifyCycles: number } {
    const inSight: Buffer[] = [];
    let [classifyCycles, passedBytes] = [0, 0];
    for (const chunk of this.pipeline.upcoming()) {
      classifyCycles += this.spec.classify(chunk);
      if (chunk.contentClass === contentClass) inSight.push(chunk.plain);
      if ((passedBytes += chunk.plain.length) >= HORIZON_BYTES) break;
      if (inSight.length * chunk.plain.length >= enoughBytes) break;
    }
    return { inSight, classifyCycles };
  }

  /** Holding encoding costs nothing while the dies have enough queued. It then has the encoders' cores. */
  private spend(classifyCycles: number, learnCycles: number, mustHold: boolean): void {
    const { cores, timing, geometry } = this.ftl.parts.board;
    const encoderCores = Math.max(1, cores.count - 1);
    const backlogNs =
      (this.ftl.placement.programsInFlight / geometry.planes - 2) * timing.programNs(0);
    this.isHoldingEncoding =
      mustHold || cores.durationNs(classifyCycles + learnCycles) / encoderCores < backlogNs;
    const coreCount = this.isHoldingEncoding ? encoderCores : Math.max(1, cores.count >> 1);
    this.time.spendAtOnce(classifyCycles, learnCycles, coreCount);
  }

  private decided(): void {
    const { contentClass, accepted, neededBytes } = this.attempt as Attempt;
    if (accepted === undefined) return this.finish();
    if (neededBytes > 0) {
      const { inSight, classifyCycles } = this.lookAhead(contentClass, neededBytes);
      const pays = inSight.length * this.ftl.parts.layout.chunkBytes >= neededBytes;
      this.attempt = { contentClass, accepted: pays ? accepted : undefined, neededBytes: 0 };
      return this.time.spendWhenIdle(classifyCycles, 0);
    }
    this.shelf.store(accepted, () => {
      this.adopt(contentClass, accepted.scheme);
      this.finish();
    });
  }

  /** The class takes over the caller's use of the scheme. */
  private adopt(contentClass: number, scheme: Scheme): void {
    const replaced = this.spec.schemes[contentClass];
    this.states[contentClass].given = undefined;
    this.spec.schemes[contentClass] = scheme;
    this.ftl.parts.map.uses.release(replaced.encoding);
  }

  private finish(): void {
    this.attempt = undefined;
    this.isHoldingEncoding = false;
    this.pipeline.resume();
  }
}
