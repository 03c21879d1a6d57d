import { KiB, MiB } from "../../sim/units";
import { UNIT_BYTES } from "../ftl/checksums";
import type { Scheme } from "../ftl/chunk-coder";
import type { Ftl } from "../ftl/ftl";
import type { DictionaryCodec } from "./codec";
import type { Candidate, DictionaryShelf } from "./dictionary-shelf";
import { SavingEstimate } from "./saving-estimate";

export const LEAST_SAMPLE_BYTES = 48 * KiB;
/** A larger dictionary would be little but a copy of its samples. */
export const SAMPLE_BYTES_PER_DICTIONARY_BYTE = 8;
/** A trial ends once its estimate is this many standard errors from the candidate's cost. */
const VERDICT_ERRORS = 1;
/** And this many to accept it where nothing may be staked, as a dictionary can make a chunk larger. */
const SURE_ERRORS = 4;
/** A candidate that gains this share of the bytes in sight shows that the content has changed. */
const LARGE_GAIN_SHARE = 1 / 16;
/** This share of the stored bytes may be staked on data that has not come yet. */
const STAKE_SHARE = 0.01;
const MOST_FORESEEN_BYTES = 8 * MiB;

/** What is known of one class. */
export interface Evidence {
  readonly contentClass: number;
  readonly current: Scheme;
  /** From a trained model, in place of one to be learned. */
  readonly given: Buffer | undefined;
  /** Its chunks that wait in the write buffer. */
  readonly inSight: readonly Buffer[];
  /** 4 KiB pieces of its latest chunks, the newest first. */
  readonly past: readonly Buffer[];
  readonly seenBytes: number;
  readonly mayStake: boolean;
}

export interface Verdict {
  readonly hadSamples: boolean;
  readonly accepted: Candidate | undefined;
  /** This much of the class must use it for it to pay. None, if it was not accepted for what is in sight. */
  readonly breakEvenBytes: number;
  /** False if it was refused, or is only a little better than the last. */
  readonly isWorthRepeating: boolean;
  readonly cycles: number;
}

const NO_VERDICT: Verdict = {
  hadSamples: false,
  accepted: undefined,
  breakEvenBytes: 0,
  isWorthRepeating: false,
  cycles: 0,
};

/** Visits every index below `count` once, in an order that spreads over all of them from the start. */
function* spreadOrder(count: number): Generator<number, void> {
  const bits = 32 - Math.clz32(Math.max(1, count - 1));
  for (let step = 0; step < 1 << bits; step++) {
    let reversed = 0;
    for (let bit = 0; bit < bits; bit++) reversed |= ((step >> bit) & 1) << (bits - 1 - bit);
    if (reversed < count) yield reversed;
  }
}

/** Makes a dictionary for a class, and judges whether it would save more flash than it takes. */
export class DictionarySearch {
  private readonly unitsPerChunk: number;
  private stakedBytes = 0;
  private cycles = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly codec: DictionaryCodec,
    private readonly shelf: DictionaryShelf,
    private readonly sampleUnits: number,
  ) {
    this.unitsPerChunk = ftl.parts.layout.chunkBytes / UNIT_BYTES;
  }

  judge(evidence: Evidence): Verdict {
    // Every fourth past sample is kept out of training, to show how the dictionary does on new data.
    const unseen = evidence.past.filter((_, index) => index % 4 === 0);
    const samples = this.chooseSamples(
      evidence.inSight,
      evidence.past.filter((_, index) => index % 4 !== 0),
    );
    if (
      samples.length * UNIT_BYTES < LEAST_SAMPLE_BYTES ||
      (!evidence.mayStake && evidence.inSight.length === 0)
    ) {
      return NO_VERDICT;
    }
    this.cycles = 0;
    const dictionary = evidence.given ?? this.train(samples);
    const candidate = this.shelf.prepare(evidence.contentClass, dictionary);
    const isForced =
      this.ftl.parts.settings["dictionary.adoption"] === "always" &&
      evidence.current.dictionaryNumber === 0;
    const verdict = (pays: boolean, isWorthRepeating = pays, breakEvenBytes = 0): Verdict => ({
      hadSamples: true,
      accepted: pays ? candidate : undefined,
      breakEvenBytes,
      isWorthRepeating,
      cycles: this.cycles,
    });
    if (isForced) return verdict(true);
    const gainBytes = this.gainInSight(candidate, evidence);
    if (gainBytes < 0) return verdict(this.stakeOn(candidate, evidence, unseen));
    const inSightBytes = evidence.inSight.length * this.ftl.parts.layout.chunkBytes;
    return verdict(
      true,
      !evidence.mayStake || gainBytes >= LARGE_GAIN_SHARE * inSightBytes,
      (inSightBytes * candidate.flashBytes) / (gainBytes + candidate.flashBytes),
    );
  }

  /** What is about to be written is the best guide, and the past makes up the rest. */
  private chooseSamples(inSight: readonly Buffer[], past: readonly Buffer[]): Buffer[] {
    const { unitsPerChunk, sampleUnits } = this;
    const samples: Buffer[] = [];
    for (const unit of spreadOrder(inSight.length * unitsPerChunk)) {
      if (samples.length >= sampleUnits) break;
      const start = (unit % unitsPerChunk) * UNIT_BYTES;
      samples.push(inSight[Math.floor(unit / unitsPerChunk)].subarray(start, start + UNIT_BYTES));
    }
    return [...samples, ...past].slice(0, sampleUnits);
  }

  private train(samples: readonly Buffer[]): Buffer {
    const { settings, board } = this.ftl.parts;
    const support = this.codec.dictionaries;
    const sampleBytes = samples.length * UNIT_BYTES;
    this.cycles += sampleBytes * support.trainCyclesPerByte(board.settings);
    const mostBytes = support.maxBytes(settings["dictionary.size"]);
    return support.train(
      samples,
      Math.min(mostBytes, sampleBytes / SAMPLE_BYTES_PER_DICTIONARY_BYTE),
    );
  }

  /** Its saving less its cost. Chunks in sight are compressed both ways, until the sign is plain. */
  private gainInSight(candidate: Candidate, { inSight, current, mayStake }: Evidence): number {
    const chunks = Array.from(spreadOrder(inSight.length), (index) => inSight[index]);
    // Those that it was trained on come first, and save far more than the rest.
    const trained = new SavingEstimate(chunks.slice(0, this.sampleUnits));
    const others = new SavingEstimate(chunks.slice(this.sampleUnits));
    const savingOf = (plain: Buffer): number => this.saving(current, candidate, plain);
    for (;;) {
      const gainBytes = trained.bytes + others.bytes - candidate.flashBytes;
      if (trained.isExact && others.isExact) return gainBytes;
      const errors = gainBytes > 0 && !mayStake ? SURE_ERRORS : VERDICT_ERRORS;
      if (Math.abs(gainBytes) > errors * Math.sqrt(trained.variance + others.variance))
        return gainBytes;
      (trained.isExact || others.variance > trained.variance ? others : trained).tryNext(savingOf);
    }
  }

  /** Bets that the class will bring as much again as it has so far, if that would pay twice over. */
  private stakeOn(candidate: Candidate, evidence: Evidence, unseen: readonly Buffer[]): boolean {
    const { unitsPerChunk } = this;
    const { counters, layout } = this.ftl.parts;
    const canAfford =
      this.stakedBytes + candidate.flashBytes <= STAKE_SHARE * counters.totals.storedBytes;
    if (!evidence.mayStake || !canAfford || unseen.length === 0) return false;
    // A dictionary helps a large chunk far less than a small one, so it is tried at the real size.
    const chunks = Math.floor(unseen.length / unitsPerChunk);
    let savedBytes = 0;
    for (let chunk = 0; chunk < chunks; chunk++) {
      const plain = Buffer.concat(unseen.slice(chunk * unitsPerChunk, (chunk + 1) * unitsPerChunk));
      savedBytes += this.saving(evidence.current, candidate, plain);
    }
    const foreseenChunks = Math.min(evidence.seenBytes, MOST_FORESEEN_BYTES) / layout.chunkBytes;
    if (chunks === 0 || (savedBytes / chunks) * foreseenChunks < 2 * candidate.flashBytes)
      return false;
    this.stakedBytes += candidate.flashBytes;
    return true;
  }

  private saving(current: Scheme, { scheme }: Candidate, plain: Buffer): number {
    const { coder } = this.ftl.parts;
    this.cycles += plain.length * (current.compressCyclesPerByte + scheme.compressCyclesPerByte);
    return coder.footprintBytes(current, plain) - coder.footprintBytes(scheme, plain);
  }
}
