import type { BoardSettings } from "../../boards/settings";
import type { Ftl } from "../ftl/ftl";
import { type ChunkOwner, StoredChunk } from "../ftl/stored-chunk";
import type { Codec } from "./codec";
import { DICTIONARY_HEADER_BYTES } from "./dictionary-plan";
import { lz4 } from "./lz4";
import { dictionaryNumberOf, type Scheme, schemeOf } from "./scheme";

/** A dictionary that is ready to be put on flash, if it proves worth it. */
export interface Candidate {
  readonly scheme: Scheme;
  readonly pieces: readonly Buffer[];
  /** The room that it would take. */
  readonly flashBytes: number;
}

/**
 * The dictionaries in use. Each is in DRAM, and on flash as chunks past the host's last, which GC
 * moves like any other. It stays for as long as any chunk refers to it.
 */
export class DictionaryShelf implements ChunkOwner {
  private readonly freeNumbers: number[];
  /** Dictionaries are themselves compressed, with no dictionary. */
  private readonly pieceScheme: Scheme;
  private readonly board: BoardSettings;
  private unpackedPieces = 0;
  private undurablePieces = 0;
  private onStored: () => void = () => {};
  private lastSequence = 0;

  constructor(
    private readonly ftl: Ftl,
    private readonly codec: Codec,
  ) {
    const { layout, board, map } = ftl.parts;
    this.board = board.settings;
    this.freeNumbers = Array.from(
      { length: layout.dictionarySlots },
      (_, slot) => layout.dictionarySlots - slot,
    );
    this.pieceScheme = schemeOf(lz4, this.board);
    if (!ftl.coder.schemes.has(lz4.id)) ftl.coder.schemes.set(lz4.id, this.pieceScheme);
    map.uses.onUnused = (encoding): void => this.drop(encoding);
  }

  get hasRoom(): boolean {
    return this.freeNumbers.length > 0;
  }

  /** Only while there is room, and for one candidate at a time. */
  prepare(contentClass: number, dictionary: Buffer): Candidate {
    const { layout } = this.ftl.parts;
    const { chunkBytes } = layout;
    const record = Buffer.alloc(
      Math.ceil((DICTIONARY_HEADER_BYTES + dictionary.length) / chunkBytes) * chunkBytes,
    );
    record.writeUInt16LE(contentClass, 0);
    record.writeUInt16LE(this.codec.id, 2);
    record.writeUInt32LE(dictionary.length, 4);
    dictionary.copy(record, DICTIONARY_HEADER_BYTES);
    const pieces = Array.from({ length: record.length / chunkBytes }, (_, piece) =>
      record.subarray(piece * chunkBytes, (piece + 1) * chunkBytes),
    );
    const storedBytes = pieces.reduce(
      (sum, piece) => sum + this.ftl.coder.footprintBytes(this.pieceScheme, piece),
      0,
    );
    // Its last page is padded, in every lane that it reaches.
    const paddingBytes = Math.min(layout.lanes, pieces.length) * layout.pageBytes;
    const scheme = schemeOf(this.codec, this.board, this.freeNumbers.at(-1), dictionary);
    return { scheme, pieces, flashBytes: storedBytes + paddingBytes };
  }

  /** No chunk may use the dictionary before `onStored`. The caller holds one use of it. */
  store({ scheme, pieces }: Candidate, onStored: () => void): void {
    const { coder, placement, parts } = this.ftl;
    const number = dictionaryNumberOf(scheme.encoding);
    this.freeNumbers.splice(this.freeNumbers.lastIndexOf(number), 1);
    coder.schemes.set(scheme.encoding, scheme);
    parts.map.uses.retain(scheme.encoding);
    parts.counters.totals.dictionariesStored++;
    this.onStored = onStored;
    this.unpackedPieces = this.undurablePieces = pieces.length;
    for (const [index, piece] of pieces.entries()) {
      const stored = new StoredChunk(this, parts.layout.checksumsPerChunk);
      stored.chunk = parts.layout.firstChunkOfDictionary(number) + index;
      stored.sequence = ++this.lastSequence;
      stored.isMetadata = true;
      coder.encode(this.pieceScheme, piece, stored);
      parts.counters.totals.dictionaryBytes += stored.storedBytes;
      placement.store(stored);
    }
  }

  packed(): void {
    if (--this.unpackedPieces === 0) this.ftl.placement.seal("metadata");
  }

  durable(stored: StoredChunk): void {
    this.ftl.parts.map.commit(stored);
    if (--this.undurablePieces === 0) this.onStored();
  }

  private drop(encoding: number): void {
    const number = dictionaryNumberOf(encoding);
    if (number === 0) return;
    const { layout, map, counters } = this.ftl.parts;
    const first = layout.firstChunkOfDictionary(number);
    for (let chunk = first; chunk < first + layout.chunksPerDictionary; chunk++) map.remove(chunk);
    this.ftl.coder.schemes.delete(encoding);
    this.freeNumbers.unshift(number);
    counters.totals.dictionariesDropped++;
  }
}
