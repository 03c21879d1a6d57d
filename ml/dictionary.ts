// Builds a dictionary for LZ codecs by the cover method (Liao et al., WWW 2016): from each stretch
// of the samples, take the segment whose substrings are the most common and not yet covered.

const SUBSTRING_BYTES = 8;
const SEGMENT_BYTES = 256;

interface Substrings {
  /** By position, the place in `table` of the substring that starts there. */
  readonly places: Int32Array;
  /**
   * First how many samples hold the substring, less one: a lone one is no use to others. Then a
   * scratch word. Substrings lie in the order first met, so that a repeated passage is one run of
   * memory: nearly all of the time goes on cache misses.
   */
  readonly table: Int32Array;
}

/** Enough for a drive's own samples. It trains on them often, and fresh memory costs page faults. */
const MOST_KEPT_WORDS = 3 << 20;
let keptWords = new Int32Array(0);

function zeroedWords(count: number): Int32Array {
  if (count > MOST_KEPT_WORDS) return new Int32Array(count);
  if (count > keptWords.length) keptWords = new Int32Array(count);
  return keptWords.subarray(0, count).fill(0);
}

function hashSubstrings(text: Buffer, bits: number, hashes: Int32Array): void {
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  for (let position = 0; position < hashes.length; position++) {
    const low = Math.imul(view.getInt32(position, true), 0x9e3779b1);
    const mixed = low ^ (low >>> 15) ^ view.getInt32(position + 4, true);
    hashes[position] = Math.imul(mixed, 0x85ebca6b) >>> (32 - bits);
  }
}

/** Turns hashes into places. With no branch in the loop, its misses overlap. */
function placeSubstrings(hashes: Int32Array, placeOfHash: Int32Array): void {
  for (let position = 0, next = 2; position < hashes.length; position++) {
    const known = placeOfHash[hashes[position]];
    const newMask = (known - 1) >> 31;
    hashes[position] = placeOfHash[hashes[position]] = known | (next & newMask);
    next += 2 & newMask;
  }
}

/** The result is overwritten by the next call. */
function indexSubstrings(text: Buffer, samples: readonly Uint8Array[]): Substrings {
  const bits = Math.min(22, Math.max(12, 32 - Math.clz32(text.length)));
  const count = Math.max(0, text.length - SUBSTRING_BYTES + 1);
  const tableWords = 2 + 2 * Math.min(count, 1 << bits);
  const words = zeroedWords(count + tableWords + (1 << bits));
  const [places, table] = [words.subarray(0, count), words.subarray(count, count + tableWords)];
  hashSubstrings(text, bits, places);
  placeSubstrings(places, words.subarray(count + tableWords));
  for (let sample = 1, position = 0, end = 0; sample <= samples.length; sample++) {
    end += samples[sample - 1].length;
    for (const stop = Math.min(end, count); position < stop; position++) {
      const place = places[position];
      const lastSample = table[place + 1];
      // Repeats within one sample are found by the codec itself.
      table[place] += Number(lastSample !== sample) & Number(lastSample !== 0);
      table[place + 1] = sample;
    }
  }
  for (let scratch = 1; scratch < table.length; scratch += 2) table[scratch] = 0;
  return { places, table };
}

interface Segment {
  start: number;
  end: number;
  score: number;
}

/** The scratch words count what is in the window, and are zero before and after. */
function bestSegment({ places, table }: Substrings, from: number, to: number): Segment {
  const span = SEGMENT_BYTES - SUBSTRING_BYTES + 1;
  let [score, bestScore, bestEnd] = [0, 0, from];
  for (let position = from; position < to; position++) {
    const entering = places[position];
    if (table[entering + 1]++ === 0) score += table[entering];
    if (position - span >= from) {
      const leaving = places[position - span];
      if (--table[leaving + 1] === 0) score -= table[leaving];
    }
    if (score > bestScore) {
      bestScore = score;
      bestEnd = position + 1;
    }
  }
  for (let position = Math.max(from, to - span); position < to; position++)
    table[places[position] + 1] = 0;

  let start = Math.max(from, bestEnd - span);
  while (start < bestEnd && table[places[start]] === 0) start++;
  return { start, end: bestEnd, score: bestScore };
}

/** At most `maxBytes`, with the most useful last: codecs reach the end of a dictionary best. */
export function trainDictionary(samples: readonly Uint8Array[], maxBytes: number): Buffer {
  const text = Buffer.concat(samples);
  const substrings = indexSubstrings(text, samples);
  const { places, table } = substrings;
  const wanted = maxBytes / SEGMENT_BYTES;
  const stretches = Math.max(1, Math.floor(Math.min(wanted, places.length / (8 * SEGMENT_BYTES))));
  const stretchBytes = Math.floor(places.length / stretches);

  const chosen: Segment[] = [];
  let bytes = 0;
  for (let turn = 0, barren = 0; bytes < maxBytes && barren < stretches; turn++) {
    const from = (turn % stretches) * stretchBytes;
    const segment = bestSegment(substrings, from, from + stretchBytes);
    barren = segment.score === 0 ? barren + 1 : 0;
    if (segment.score === 0) continue;
    for (let position = segment.start; position < segment.end; position++)
      table[places[position]] = 0;
    chosen.push(segment);
    bytes += segment.end - segment.start + SUBSTRING_BYTES - 1;
  }
  chosen.sort((a, b) => a.score - b.score);
  const whole = Buffer.concat(
    chosen.map(({ start, end }) => text.subarray(start, end + SUBSTRING_BYTES - 1)),
  );
  return whole.subarray(Math.max(0, whole.length - maxBytes));
}
