import type { CoreJob } from "../../boards/cores";
import { EngineJob } from "../../boards/engine";
import type { Errand } from "../../sim/errand";
import type { Classifier } from "../classifier/classifier";
import { usedBytesOf } from "../classifier/profile";
import { ClassCounters } from "../counters";
import type { Scheme } from "../ftl/chunk-coder";
import { CodecTime } from "../ftl/codec-time";
import { countMembers } from "../ftl/extents";
import type { Ftl } from "../ftl/ftl";
import { RAW, type StoredChunk } from "../ftl/stored-chunk";
import { DictionaryLearner } from "./dictionary-learner";
import { ALL_ZEROS, type Pipeline, type PlainChunk, UNCLASSIFIED } from "./lookahead";
import { schemeOf, TRIMMING } from "./scheme";

function unlink(first: PlainChunk): void {
  for (
    let one = first, next = one.nextInExtent;
    next !== undefined;
    one = next, next = one.nextInExtent
  )
    one.nextInExtent = undefined;
}

/**
 * Decides how each new chunk is stored: finds its class, and applies that class's scheme. An extent has
 * the class of its first chunk, which a dictionary helps most, and only that chunk is learned from.
 */
export class Compressor {
  /** What the engine must do for the latest `encode`, once the core is done. */
  readonly engineJob = new EngineJob();
  /** By class. Empty without a codec. */
  private readonly schemes: Scheme[] = [];
  private readonly learner: DictionaryLearner | undefined = undefined;
  private readonly classifyJob: CoreJob;
  private readonly time: CodecTime;
  private readonly bypasses: boolean;
  /** For the chunk that is about to be encoded. */
  private owedClassifyCycles = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly classifier: Classifier,
  ) {
    const { board, settings, counters, layout, map, coder } = ftl.parts;
    this.classifyJob = board.cores.job("classify");
    this.time = new CodecTime(board, "compress");
    this.bypasses = settings["compression.bypass"] && settings["classifier.classes"] !== "off";
    const codec = ftl.parts.policies.codec;
    if (codec === undefined) return;

    const plainScheme = schemeOf(codec, board.settings);
    for (const scheme of [plainScheme, TRIMMING]) coder.schemes.set(scheme.encoding, scheme);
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
   * done. The caller must `release` it once it is in the map, or never will be. The chunks that are
   * linked to `source` are taken too, or else unlinked.
   */
  encode(chunk: number, source: PlainChunk, stored: StoredChunk): number {
    const { board, counters, layout, coder, sequences } = this.ftl.parts;
    stored.chunk = chunk;
    let doneNs = board.clock.nowNs;
    if (this.schemes.length === 0) coder.storeRaw(source.plain, stored);
    else doneNs = this.compress(source, stored);
    const chunks = countMembers(stored.members);
    stored.sequence = sequences.next(chunks);
    const totals = counters.totals;
    if (stored.encoding === RAW) totals.chunksStoredRaw++;
    else if (stored.encoding !== TRIMMING.encoding) totals.chunksCompressed += chunks;
    totals.plainBytes += chunks * layout.chunkBytes;
    totals.storedBytes += stored.storedBytes;
    return doneNs;
  }

  release(stored: StoredChunk): void {
    if (this.schemes.length > 0) this.ftl.parts.map.uses.release(stored.encoding);
  }

  private compress(source: PlainChunk, stored: StoredChunk): number {
    const { board, map } = this.ftl.parts;
    const { contentClass } = source;
    const scheme = contentClass === ALL_ZEROS ? TRIMMING : this.schemes[contentClass];
    const triedBytes = this.apply(scheme, source, stored);
    map.uses.retain(stored.encoding);
    this.count(scheme, source, stored);
    const engineBytes = scheme.isOnEngine ? triedBytes : 0;
    this.time.describe(this.engineJob, scheme, engineBytes, stored.storedBytes);
    const classifyCycles = this.owedClassifyCycles;
    this.owedClassifyCycles = 0;
    return this.classifyJob.runThen(
      board.clock.nowNs,
      classifyCycles,
      this.time.coreJob,
      triedBytes === 0 ? 0 : this.time.coreCycles(scheme, triedBytes),
    );
  }

  /** Returns the bytes that went through the codec. */
  private apply(scheme: Scheme, source: PlainChunk, stored: StoredChunk): number {
    const { coder } = this.ftl.parts;
    if (scheme === TRIMMING || source.staysRaw) unlink(source);
    if (source.nextInExtent !== undefined) return this.applyToExtent(scheme, source, stored);
    if (source.staysRaw) coder.storeRaw(source.plain, stored);
    else coder.encode(scheme, source.plain, stored);
    return source.staysRaw ? 0 : source.plain.length;
  }

  private applyToExtent(scheme: Scheme, first: PlainChunk, stored: StoredChunk): number {
    const { coder, counters, layout } = this.ftl.parts;
    const sources = [first];
    for (let next = first.nextInExtent; next !== undefined; next = next.nextInExtent)
      sources.push(next);
    const whole = coder.extentBuffer(sources.length);
    sources.forEach(({ plain }, index) => plain.copy(whole, index * layout.chunkBytes));
    if (coder.encodeExtent(scheme, whole, stored, (1 << sources.length) - 1)) {
      counters.totals.extentsStored++;
      counters.totals.chunksInExtents += sources.length;
      return whole.length;
    }
    for (const source of sources) {
      source.contentClass = first.contentClass;
      source.staysRaw = true;
    }
    unlink(first);
    coder.storeRaw(first.plain, stored);
    return whole.length;
  }

  private count(scheme: Scheme, { plain, contentClass }: PlainChunk, stored: StoredChunk): void {
    const { counters } = this.ftl.parts;
    if (contentClass === ALL_ZEROS) return void counters.totals.zeroChunks++;
    const ofClass = counters.byClass[contentClass];
    const chunks = countMembers(stored.members);
    ofClass.chunks += chunks;
    ofClass.bytesIn += chunks * plain.length;
    ofClass.bytesOut += stored.storedBytes;
    if (scheme === TRIMMING) ofClass.bypassed++;
    else if (stored.encoding === RAW) ofClass.mispredicted++;
    if (scheme !== TRIMMING) this.learner?.observe(contentClass, plain);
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
