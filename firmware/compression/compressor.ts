import type { CoreJob } from "../../boards/cores";
import type { Errand } from "../../sim/errand";
import type { Classifier } from "../classifier/classifier";
import { usedBytesOf } from "../classifier/profile";
import { ClassCounters } from "../counters";
import type { Scheme } from "../ftl/chunk-coder";
import type { Ftl } from "../ftl/ftl";
import { RAW, type StoredChunk } from "../ftl/stored-chunk";
import { DictionaryLearner } from "./dictionary-learner";
import { ALL_ZEROS, type Pipeline, type PlainChunk, UNCLASSIFIED } from "./lookahead";
import { schemeOf, TRIMMING } from "./scheme";

/** Decides how each new chunk is stored: finds its class, and applies that class's scheme. */
export class Compressor {
  /** By class. Empty without a codec. */
  private readonly schemes: Scheme[] = [];
  private readonly learner: DictionaryLearner | undefined = undefined;
  private readonly classifyJob: CoreJob;
  private readonly compressJob: CoreJob;
  private readonly bypasses: boolean;
  /** For the chunk that is about to be encoded. */
  private owedClassifyCycles = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly classifier: Classifier,
  ) {
    const { board, settings, counters, layout, map } = ftl.parts;
    this.classifyJob = board.cores.job("classify");
    this.compressJob = board.cores.job("compress");
    this.bypasses = settings["compression.bypass"] && settings["classifier.classes"] !== "off";
    const codec = ftl.parts.policies.codec;
    if (codec === undefined) return;

    const plainScheme = schemeOf(codec, board.settings);
    for (const scheme of [plainScheme, TRIMMING]) ftl.coder.schemes.set(scheme.encoding, scheme);
    for (const { bypass } of classifier.classes) {
      const scheme = bypass && this.bypasses ? TRIMMING : plainScheme;
      this.schemes.push(scheme);
      map.uses.retain(scheme.encoding);
      counters.byClass.push(new ClassCounters());
    }
    const { dictionaries } = codec;
    if (dictionaries === undefined || layout.dictionarySlots === 0) return;
    const classify = (chunk: PlainChunk): number => this.classify(chunk);
    this.learner = new DictionaryLearner(ftl, {
      codec: { ...codec, dictionaries },
      classes: classifier.classes,
      schemes: this.schemes,
      classify,
    });
  }

  /** After the map has been recovered. */
  *loadDictionaries(): Errand {
    if (this.learner !== undefined) yield* this.learner.load();
  }

  connect(pipeline: Pipeline): void {
    if (this.learner !== undefined) this.learner.pipeline = pipeline;
  }

  /** Call before `encode`. False if the chunk must wait until the pipeline is told to resume. */
  prepare(chunk: PlainChunk): boolean {
    const { learner } = this;
    if (this.schemes.length === 0) return true;
    this.owedClassifyCycles += this.classify(chunk);
    if (learner === undefined) return true;
    const { contentClass } = chunk;
    if (contentClass !== ALL_ZEROS && this.schemes[contentClass] !== TRIMMING)
      learner.consider(contentClass);
    return !learner.isHoldingEncoding;
  }

  /**
   * Makes the next version of a chunk ready for `placement.store`, and returns when a core would be
   * done. The caller must `release` it once it is in the map, or never will be.
   */
  encode(chunk: number, source: PlainChunk, stored: StoredChunk): number {
    const { board, counters, layout } = this.ftl.parts;
    stored.chunk = chunk;
    stored.sequence = this.ftl.parts.sequences.next();
    let doneNs = board.clock.nowNs;
    if (this.schemes.length === 0) this.ftl.coder.storeRaw(source.plain, stored);
    else doneNs = this.compress(source, stored);
    const totals = counters.totals;
    if (stored.encoding === RAW) totals.chunksStoredRaw++;
    else if (stored.encoding !== TRIMMING.encoding) totals.chunksCompressed++;
    totals.plainBytes += layout.chunkBytes;
    totals.storedBytes += stored.storedBytes;
    return doneNs;
  }

  release(stored: StoredChunk): void {
    if (this.schemes.length > 0) this.ftl.parts.map.uses.release(stored.encoding);
  }

  private compress({ plain, contentClass }: PlainChunk, stored: StoredChunk): number {
    const { board, counters, map } = this.ftl.parts;
    const scheme = contentClass === ALL_ZEROS ? TRIMMING : this.schemes[contentClass];
    this.ftl.coder.encode(scheme, plain, stored);
    map.uses.retain(stored.encoding);
    if (contentClass === ALL_ZEROS) {
      counters.totals.zeroChunks++;
    } else {
      const ofClass = counters.byClass[contentClass];
      ofClass.chunks++;
      ofClass.bytesIn += plain.length;
      ofClass.bytesOut += stored.storedBytes;
      if (scheme === TRIMMING) ofClass.bypassed++;
      else if (stored.encoding === RAW) ofClass.mispredicted++;
      if (scheme !== TRIMMING) this.learner?.observe(contentClass, plain);
    }
    const classifyCycles = this.owedClassifyCycles;
    this.owedClassifyCycles = 0;
    const compressCycles = scheme.compressCyclesPerByte * plain.length;
    return this.classifyJob.runThen(
      board.clock.nowNs,
      classifyCycles,
      this.compressJob,
      compressCycles,
    );
  }

  /** Returns the cycles that it took, which are none if the class was known. */
  private classify(chunk: PlainChunk): number {
    if (chunk.contentClass !== UNCLASSIFIED) return 0;
    const usedBytes = usedBytesOf(chunk.plain);
    const isSkipped = usedBytes === 0 && this.bypasses;
    chunk.contentClass = isSkipped ? ALL_ZEROS : this.classifier.classify(chunk.plain, usedBytes);
    return isSkipped ? 0 : this.classifier.cycles;
  }
}
