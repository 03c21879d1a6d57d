// The Pensieve paper's codec: Huffman coding of 16-bit symbols. Without a dictionary each chunk
// carries its own table. A dictionary is a table for a whole class: a code length for every symbol.
import { lazily } from "../../sim/lazily";
import type { Coder } from "../ftl/chunk-coder";
import { BitReader, BitWriter, MAX_BITS } from "./bits";
import type { DictionaryCodec } from "./codec";
import { codeLengthsFor, PrefixCode } from "./prefix-code";

const SYMBOLS = 1 << 16;
/** A symbol that the samples lack counts as this much less than one that they hold once. */
const SEEN_WEIGHT = 4;

/** All zeros between uses. */
const scratchCounts = lazily(() => new Int32Array(SYMBOLS));
const scratchIndexes = lazily(() => new Uint16Array(SYMBOLS));

function symbolsOf(plain: Buffer): Uint16Array {
  return new Uint16Array(plain.buffer, plain.byteOffset, plain.length >> 1);
}

function writerFor(symbols: Uint16Array, tableBytes: number): BitWriter {
  return new BitWriter(Buffer.allocUnsafe((symbols.length * MAX_BITS) / 8 + tableBytes));
}

/** The symbols that occur, in order, and how often. */
function census(symbols: Uint16Array): { present: Uint16Array; weights: Int32Array } {
  const counts = scratchCounts();
  const found = new Uint16Array(Math.min(symbols.length, SYMBOLS));
  let foundCount = 0;
  for (let at = 0; at < symbols.length; at++)
    if (counts[symbols[at]]++ === 0) found[foundCount++] = symbols[at];
  const present = found.subarray(0, foundCount).sort();
  const weights = new Int32Array(foundCount);
  for (let index = 0; index < foundCount; index++) {
    weights[index] = counts[present[index]];
    counts[present[index]] = 0;
  }
  return { present, weights };
}

/** The table is each symbol's gap from the last, and how much shorter its code is than the longest. */
const ownTableCoder: Coder = {
  compress: (plain) => {
    const symbols = symbolsOf(plain);
    const { present, weights } = census(symbols);
    const { codes, lengths } = new PrefixCode(codeLengthsFor(weights));
    const longest = lengths.reduce((most, length) => Math.max(most, length));
    const writer = writerFor(symbols, 6 * present.length + 8);
    const indexes = scratchIndexes();
    writer.writeGamma(present.length);
    writer.writeGamma(longest);
    for (let index = 0; index < present.length; index++) {
      writer.writeGamma(present[index] - (index === 0 ? -1 : present[index - 1]));
      writer.writeGamma(longest - lengths[index] + 1);
      indexes[present[index]] = index;
    }
    for (let at = 0; at < symbols.length; at++) {
      const index = indexes[symbols[at]];
      writer.write(codes[index], lengths[index]);
    }
    return writer.finish();
  },

  decompress: (compressed, plain) => {
    const reader = new BitReader(compressed);
    const present = new Uint16Array(Math.min(reader.readGamma(), SYMBOLS));
    const lengths = new Uint8Array(present.length);
    const longest = reader.readGamma();
    for (let index = 0, symbol = -1; index < present.length; index++) {
      present[index] = symbol += reader.readGamma();
      lengths[index] = longest + 1 - reader.readGamma();
    }
    const code = new PrefixCode(lengths);
    const symbols = symbolsOf(plain);
    for (let at = 0; at < symbols.length; at++) symbols[at] = present[code.readSymbol(reader)];
  },
};

function sharedTableCoder(table: Buffer): Coder {
  const code = new PrefixCode(table);
  const { codes, lengths } = code;
  return {
    compress: (plain) => {
      const symbols = symbolsOf(plain);
      const writer = writerFor(symbols, 0);
      for (let at = 0; at < symbols.length; at++)
        writer.write(codes[symbols[at]], lengths[symbols[at]]);
      return writer.finish();
    },
    decompress: (compressed, plain) => {
      const reader = new BitReader(compressed);
      const symbols = symbolsOf(plain);
      for (let at = 0; at < symbols.length; at++) symbols[at] = code.readSymbol(reader);
    },
  };
}

function trainTable(samples: readonly Buffer[]): Buffer {
  const weights = new Float64Array(SYMBOLS).fill(1);
  for (const sample of samples) {
    const symbols = symbolsOf(sample);
    for (let at = 0; at < symbols.length; at++) weights[symbols[at]] += SEEN_WEIGHT;
  }
  return Buffer.from(codeLengthsFor(weights));
}

/** Whether a table from a file gives every symbol a code of its own. */
export function isSoundTable(table: Buffer): boolean {
  const isComplete =
    table.length === SYMBOLS && table.every((length) => length >= 1 && length <= MAX_BITS);
  return (
    isComplete &&
    table.reduce((sum, length) => sum + (1 << (MAX_BITS - length)), 0) <= 1 << MAX_BITS
  );
}

export const huffman: DictionaryCodec = {
  name: "huffman",
  id: 3,
  dictionaries: {
    kind: "huffman",
    maxBytes: () => SYMBOLS,
    // A code and a place in the decoding order for each symbol.
    indexBytes: 6 * SYMBOLS,
    trainCyclesPerByte: (board) => board["cycles.huffmanCompress"],
    train: trainTable,
  },
  compressCyclesPerByte: (board) => board["cycles.huffmanCompress"],
  decompressCyclesPerByte: (board) => board["cycles.huffmanDecompress"],
  open: (table) => (table === undefined ? ownTableCoder : sharedTableCoder(table)),
};
