// Writes LZ4 blocks against a dictionary. lz4-napi can, but it hashes the dictionary anew for each
// chunk, into the same small table as the chunk, and so finds few of its matches. Here the
// dictionary is indexed once, in a table of its own. The search is still greedy, with one probe each.

const MIN_MATCH = 4;
const MAX_OFFSET = 0xffff;
/** The format's rules for a block's end: no match starts in the last 12 bytes or covers the last 5. */
const LAST_MATCH_MARGIN = 12;
const LAST_LITERALS = 5;
/** After this power of two of misses in a row, the search lengthens its step. */
const SKIP_SHIFT = 6;
const CHUNK_HASH_BITS = 13;
const DICTIONARY_HASH_BITS = 16;
export const DICTIONARY_INDEX_BYTES = 2 << DICTIONARY_HASH_BITS;

const chunkTable = new Int32Array(1 << CHUNK_HASH_BITS);
/** Added to positions in `chunkTable`, so that earlier chunks' entries lapse without being cleared. */
let chunkTableBase = 1;
let output = Buffer.alloc(0);
let outputView = viewOf(output);

function hashOf(word: number): number {
  return Math.imul(word, 0x9e3779b1);
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** How many bytes agree from two positions on, up to `most`, given that the first `MIN_MATCH` do. */
function commonBytes(a: DataView, atA: number, b: DataView, atB: number, most: number): number {
  let length = MIN_MATCH;
  for (; length + 4 <= most; length += 4) {
    const difference = a.getInt32(atA + length, true) ^ b.getInt32(atB + length, true);
    if (difference !== 0) return length + ((31 - Math.clz32(difference & -difference)) >> 3);
  }
  while (length < most && a.getUint8(atA + length) === b.getUint8(atB + length)) length++;
  return length;
}

function writeLength(out: Buffer, start: number, excess: number): number {
  let at = start;
  let left = excess;
  for (; left >= 255; left -= 255) out[at++] = 255;
  out[at] = left;
  return at + 1;
}

/** Writes a token and its literals, and returns where the match's offset goes. */
function writeLiterals(
  out: Buffer,
  start: number,
  plain: Buffer,
  from: number,
  to: number,
  matchNibble: number,
): number {
  const count = to - from;
  out[start] = (Math.min(count, 15) << 4) | matchNibble;
  let at = count < 15 ? start + 1 : writeLength(out, start + 1, count - 15);
  if (count > 64) return at + plain.copy(out, at, from, to);
  for (let position = from; position < to; position++) out[at++] = plain[position];
  return at;
}

export class Lz4DictionaryEncoder {
  private readonly dictionary: DataView;
  /** By hash, the last position in the dictionary that has it. */
  private readonly table = new Uint16Array(1 << DICTIONARY_HASH_BITS);

  constructor(dictionary: Uint8Array) {
    this.dictionary = viewOf(dictionary.length >= MIN_MATCH ? dictionary : new Uint8Array(0));
    for (let at = 0; at + MIN_MATCH <= dictionary.length; at++) {
      this.table[hashOf(this.dictionary.getInt32(at, true)) >>> (32 - DICTIONARY_HASH_BITS)] = at;
    }
  }

  /** The result is overwritten by the next call on any encoder. */
  compress(plain: Buffer): Buffer {
    if (output.length < plain.length * 1.01 + 16) {
      output = Buffer.allocUnsafeSlow(Math.ceil(plain.length * 1.01) + 16);
      outputView = viewOf(output);
    }
    if (chunkTableBase > 2 ** 29) {
      chunkTable.fill(0);
      chunkTableBase = 1;
    }
    const { dictionary, table } = this;
    const dictionaryBytes = dictionary.byteLength;
    const out = output;
    const outView = outputView;
    const base = chunkTableBase;
    const chunk = viewOf(plain);
    const lastStart = plain.length - LAST_MATCH_MARGIN;
    const lastEnd = plain.length - LAST_LITERALS;
    chunkTableBase += plain.length;

    let written = 0;
    let anchor = 0;
    for (let position = 0; position <= lastStart;) {
      const word = chunk.getInt32(position, true);
      const hash = hashOf(word);
      let source = chunk;
      let match = chunkTable[hash >>> (32 - CHUNK_HASH_BITS)] - base;
      let offset = position - match;
      let length = 0;
      chunkTable[hash >>> (32 - CHUNK_HASH_BITS)] = position + base;
      if (match >= 0 && offset <= MAX_OFFSET && chunk.getInt32(match, true) === word) {
        length = commonBytes(chunk, position, chunk, match, lastEnd - position);
      }
      const known = table[hash >>> (32 - DICTIONARY_HASH_BITS)];
      if (
        dictionaryBytes > 0 &&
        dictionary.getInt32(known, true) === word &&
        position + dictionaryBytes - known <= MAX_OFFSET
      ) {
        const knownLength = commonBytes(
          chunk,
          position,
          dictionary,
          known,
          Math.min(lastEnd - position, dictionaryBytes - known),
        );
        if (knownLength > length) {
          source = dictionary;
          match = known;
          offset = position + dictionaryBytes - known;
          length = knownLength;
        }
      }
      if (length === 0) {
        position += 1 + ((position - anchor) >> SKIP_SHIFT);
        continue;
      }
      for (
        ;
        position > anchor && match > 0 && plain[position - 1] === source.getUint8(match - 1);
        length++
      ) {
        position--;
        match--;
      }
      const literals = position - anchor;
      const matchNibble = Math.min(length - MIN_MATCH, 15);
      if (literals <= 8) {
        // Copying too much is cheaper than a loop whose length cannot be predicted.
        out[written] = (literals << 4) | matchNibble;
        outView.setInt32(written + 1, chunk.getInt32(anchor, true), true);
        outView.setInt32(written + 5, chunk.getInt32(anchor + 4, true), true);
        written += 1 + literals;
      } else written = writeLiterals(out, written, plain, anchor, position, matchNibble);
      outView.setUint16(written, offset, true);
      written += 2;
      if (length - MIN_MATCH >= 15) written = writeLength(out, written, length - MIN_MATCH - 15);
      anchor = position += length;
      chunkTable[hashOf(chunk.getInt32(position - 2, true)) >>> (32 - CHUNK_HASH_BITS)] =
        position - 2 + base;
    }
    return out.subarray(0, writeLiterals(out, written, plain, anchor, plain.length, 0));
  }
}
