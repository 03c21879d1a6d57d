import type { BoardSettings } from "../../boards/settings";
import type { Errand } from "../../sim/errand";
import type { Scheme } from "../ftl/chunk-coder";
import { UNMAPPED } from "../ftl/chunk-map";
import { ChunkRead } from "../ftl/chunk-reader";
import type { Ftl } from "../ftl/ftl";
import { type ChunkOwner, StoredChunk } from "../ftl/stored-chunk";
import type { Codec } from "./codec";
import { DICTIONARY_HEADER_BYTES } from "./dictionary-plan";
import { lz4 } from "./lz4";
import { dictionaryNumberOf, schemeOf } from "./scheme";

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

  constructor(
    private readonly ftl: Ftl,
    private readonly codec: Codec,
  ) {
    const { layout, board, map, coder } = ftl.parts;
    this.board = board.settings;
    this.freeNumbers = Array.from(
      { length: layout.dictionarySlots },
      (_, slot) => layout.dictionarySlots - slot,
    );
    this.pieceScheme = schemeOf(lz4, this.board);
    if (!coder.schemes.has(lz4.id)) coder.schemes.set(lz4.id, this.pieceScheme);
    map.uses.onUnused = (encoding): void => this.drop(encoding);
  }

  get hasRoom(): boolean {
    return this.freeNumbers.length > 0;
  }

  /** Only while there is room, and for one candidate at a time. */
  prepare(contentClass: number, dictionary: Buffer): Candidate {
    const { layout, coder } = this.ftl.parts;
    const { chunkBytes } = layout;
    const record = Buffer.alloc(
      Math.ceil((DICTIONARY_HEADER_BYTES + dictionary.length) / chunkBytes) * chunkBytes,
    );
    record.writeUInt16LE(contentClass, 0);
    record.writeUInt16LE(this.codec.id, 2);
    record.writeUInt32LE(dictionary.length, 4);
    record.writeDoubleLE(this.ftl.parts.sequences.last, 8);
    dictionary.copy(record, DICTIONARY_HEADER_BYTES);
    const pieces = Array.from({ length: record.length / chunkBytes }, (_, piece) =>
      record.subarray(piece * chunkBytes, (piece + 1) * chunkBytes),
    );
    const storedBytes = pieces.reduce(
      (sum, piece) => sum + coder.footprintBytes(this.pieceScheme, piece),
      0,
    );
    // Its last page is padded, in every lane that it reaches.
    const paddingBytes = Math.min(layout.lanes, pieces.length) * layout.pageBytes;
    const scheme = schemeOf(this.codec, this.board, this.freeNumbers.at(-1), dictionary);
    return { scheme, pieces, flashBytes: storedBytes + paddingBytes };
  }

  /** No chunk may use the dictionary before `onStored`. The caller holds one use of it. */
  store({ scheme, pieces }: Candidate, onStored: () => void): void {
    const { parts } = this.ftl;
    const number = scheme.dictionaryNumber;
    this.freeNumbers.splice(this.freeNumbers.lastIndexOf(number), 1);
    parts.coder.schemes.set(scheme.encoding, scheme);
    parts.map.uses.retain(scheme.encoding);
    parts.counters.totals.dictionariesStored++;
    this.onStored = onStored;
    // The number's last owner must be gone for good, or a cut could pair its chunks with this one.
    parts.journal.durable(() => this.storePieces(number, pieces));
  }

  /** Reads every dictionary that is whole on flash, the oldest first. The caller holds one use of each. */
  *load(): Errand<{ contentClass: number; scheme: Scheme }[]> {
    const { parts } = this.ftl;
    const found: { contentClass: number; scheme: Scheme; sequence: number }[] = [];
    for (const number of [...this.freeNumbers]) {
      const record = yield* this.readRecord(number);
      if (record === "lost") {
        // Its chunks can never be read, and must never meet another dictionary of that number.
        this.freeNumbers.splice(this.freeNumbers.lastIndexOf(number), 1);
        continue;
      }
      if (record === undefined) {
        this.removePieces(number);
        continue;
      }
      const dictionary = record.subarray(
        DICTIONARY_HEADER_BYTES,
        DICTIONARY_HEADER_BYTES + record.readUInt32LE(4),
      );
      const scheme = schemeOf(this.codec, this.board, number, dictionary);
      this.freeNumbers.splice(this.freeNumbers.lastIndexOf(number), 1);
      parts.coder.schemes.set(scheme.encoding, scheme);
      parts.map.uses.retain(scheme.encoding);
      found.push({
        contentClass: record.readUInt16LE(0),
        scheme,
        sequence: record.readDoubleLE(8),
      });
    }
    return found.sort((a, b) => a.sequence - b.sequence);
  }

  /** Undefined if there is none, or a cut came before all of it was stored. */
  private *readRecord(number: number): Errand<Buffer | "lost" | undefined> {
    const { reader, parts } = this.ftl;
    const { layout, map } = parts;
    const pieces: Buffer[] = [];
    for (let bytes = 1; pieces.length * layout.chunkBytes < bytes;) {
      const chunk = layout.firstChunkOfDictionary(number) + pieces.length;
      if (map.pageOf(chunk) === UNMAPPED) return map.isLost(chunk) ? "lost" : undefined;
      let onRead = (): void => {};
      const read = Object.assign(new ChunkRead(parts, () => onRead()), { chunk });
      yield (resume): void => {
        onRead = resume;
        reader.read(read, 0, layout.chunkBytes);
      };
      if (read.hasFailed) return "lost";
      pieces.push(read.plain);
      bytes = DICTIONARY_HEADER_BYTES + pieces[0].readUInt32LE(4);
    }
    return Buffer.concat(pieces);
  }

  private storePieces(number: number, pieces: readonly Buffer[]): void {
    const { placement, parts } = this.ftl;
    this.unpackedPieces = this.undurablePieces = pieces.length;
    for (const [index, piece] of pieces.entries()) {
      const stored = new StoredChunk(this, parts.layout.checksumsPerChunk);
      stored.chunk = parts.layout.firstChunkOfDictionary(number) + index;
      stored.sequence = parts.sequences.next();
      stored.isMetadata = true;
      parts.coder.encode(this.pieceScheme, piece, stored);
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
    // While the map is being recovered, no dictionary has been read yet.
    if (number === 0 || !this.ftl.parts.coder.schemes.delete(encoding)) return;
    this.removePieces(number);
    this.freeNumbers.unshift(number);
    this.ftl.parts.counters.totals.dictionariesDropped++;
  }

  private removePieces(number: number): void {
    const { layout, map, journal, sequences } = this.ftl.parts;
    const first = layout.firstChunkOfDictionary(number);
    const remove = (chunk: number): void => {
      journal.trim(chunk, chunk, sequences.last);
      map.remove(chunk);
    };
    map.forEachMapped(remove, first, first + layout.chunksPerDictionary);
  }
}
