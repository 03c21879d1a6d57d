// Builds a dictionary for LZ codecs by the cover method (Liao et al., WWW 2016): from each stretch
// of the samples, take the segment whose substrings are the most common and not yet covered.

const SUBSTRING_BYTES = 8;
const SEGMENT_BYTES = 384;
/**
 * Only substrings whose first four bytes hash to this many leading zeros are counted. That picks the
 * same ones from every copy of a passage, and makes the tables small enough for the cache.
 */
const THINNING_BITS = 3;

/** The substrings that are counted, in the order of the text. */
interface Substrings {
  readonly positions: Int32Array;
  /** Each one's place in `table`. */
  readonly places: Int32Array;
  /**
   * First how many samples hold the substring, less one: a lone one is no use to others. Then a
   * scratch word. Substrings lie in the order first met, so that a repeated passage is one run of
   * memory.
   */
  readonly table: Int32Array;
}

/** Enough for a drive's own samples. It trains on them often, and fresh memory costs page faults. */
const MOST_KEPT_BYTES = 4 << 20;

/** Memory that is handed out again, as it was left. */
class Scratch {
  private kept = new ArrayBuffer(0);

  bytes(count: number): ArrayBuffer {
    if (count > MOST_KEPT_BYTES) return new ArrayBuffer(count);
    if (count > this.kept.byteLength) this.kept = new ArrayBuffer(count);
    return this.kept;
  }

  words(count: number): Int32Array {
    return new Int32Array(this.bytes(4 * count), 0, count);
  }
}

const scratch = {
  text: new Scratch(),
  positions: new Scratch(),
  places: new Scratch(),
  placeOfHash: new Scratch(),
  table: new Scratch(),
};

function join(samples: readonly Uint8Array[]): Uint8Array {
  const bytes = samples.reduce((sum, { length }) => sum + length, 0);
  const text = new Uint8Array(scratch.text.bytes(bytes), 0, bytes);
  let end = 0;
  for (const sample of samples) text.set(sample, (end += sample.length) - sample.length);
  return text;
}

/** Complemented, so that the zeros that pad files are not picked. */
function hashOf(word: number): number {
  return Math.imul(~word, 0x9e3779b1);
}

/** Which it picks cannot be predicted, so it does not branch. */
function pickSubstrings(text: DataView): Int32Array {
  const most = Math.max(0, text.byteLength - SUBSTRING_BYTES + 1);
  const positions = scratch.positions.words(most);
  let count = 0;
  for (let position = 0; position < most; position++) {
    positions[count] = position;
    count += ((hashOf(text.getInt32(position, true)) >>> (32 - THINNING_BITS)) - 1) >>> 31;
  }
  return positions.subarray(0, count);
}

/** Fills in `places`, and returns the table's length. With no branch, its misses overlap. */
function placeSubstrings(text: DataView, positions: Int32Array, places: Int32Array): number {
  const bits = Math.min(22, Math.max(12, 32 - Math.clz32(positions.length)));
  const placeOfHash = scratch.placeOfHash.words(1 << bits).fill(0);
  let next = 2;
  for (let index = 0; index < positions.length; index++) {
    const low = hashOf(text.getInt32(positions[index], true));
    const mixed = low ^ (low >>> 15) ^ text.getInt32(positions[index] + 4, true);
    const hash = Math.imul(mixed, 0x85ebca6b) >>> (32 - bits);
    const known = placeOfHash[hash];
    const newMask = (known - 1) >> 31;
    places[index] = placeOfHash[hash] = known | (next & newMask);
    next += 2 & newMask;
  }
  return next;
}

function countSamples(
  { positions, places, table }: Substrings,
  samples: readonly Uint8Array[],
): void {
  for (let sample = 1, index = 0, end = 0; sample <= samples.length; sample++) {
    end += samples[sample - 1].length;
    for (; index < places.length && positions[index] < end; index++) {
      const place = places[index];
      const lastSample = table[place + 1];
      // Repeats within one sample are found by the codec itself.
      table[place] += (-(lastSample ^ sample) & -lastSample) >>> 31;
      table[place + 1] = sample;
    }
  }
  for (let word = 1; word < table.length; word += 2) table[word] = 0;
}

/** The result is overwritten by the next call. */
function indexSubstrings(text: Uint8Array, samples: readonly Uint8Array[]): Substrings {
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  const positions = pickSubstrings(view);
  const places = scratch.places.words(positions.length);
  const table = scratch.table.words(placeSubstrings(view, positions, places)).fill(0);
  const substrings = { positions, places, table };
  countSamples(substrings, samples);
  return substrings;
}

/** Its bounds are numbers of substrings. */
interface Segment {
  start: number;
  end: number;
  score: number;
}

/** The scratch words count what is in the window, and are zero before and after. */
function bestSegment({ positions, places, table }: Substrings, from: number, to: number): Segment {
  const span = (SEGMENT_BYTES - SUBSTRING_BYTES) >> THINNING_BITS;
  let [score, bestScore, end] = [0, 0, from];
  for (let index = from; index < to; index++) {
    const entering = places[index];
    score += table[entering] & ((table[entering + 1]++ - 1) >> 31);
    if (index - span >= from) {
      const leaving = places[index - span];
      score -= table[leaving] & ((--table[leaving + 1] - 1) >> 31);
    }
    if (score > bestScore) {
      bestScore = score;
      end = index + 1;
    }
  }
  for (let index = Math.max(from, to - span); index < to; index++) table[places[index] + 1] = 0;

  let start = Math.max(from, end - span);
  // Nothing may have been picked from a long run of one pattern, which is not worth its room.
  while (start < end && positions[end - 1] - positions[start] > 2 * SEGMENT_BYTES) start++;
  while (start < end && table[places[start]] === 0) start++;
  return { start, end, score: bestScore };
}

/** At most `maxBytes`, with the most useful last: codecs reach the end of a dictionary best. */
export function trainDictionary(samples: readonly Uint8Array[], maxBytes: number): Buffer {
  const text = join(samples);
  const substrings = indexSubstrings(text, samples);
  const { positions, places, table } = substrings;
  const wanted = maxBytes / SEGMENT_BYTES;
  const stretches = Math.max(1, Math.floor(Math.min(wanted, text.length / (8 * SEGMENT_BYTES))));
  const stretchLength = Math.floor(places.length / stretches);

  const chosen: { passage: Uint8Array; score: number }[] = [];
  let bytes = 0;
  for (let turn = 0, barren = 0; bytes < maxBytes && barren < stretches; turn++) {
    const from = (turn % stretches) * stretchLength;
    const { start, end, score } = bestSegment(substrings, from, from + stretchLength);
    barren = score === 0 ? barren + 1 : 0;
    if (score === 0) continue;
    for (let index = start; index < end; index++) table[places[index]] = 0;
    const passage = text.subarray(positions[start], positions[end - 1] + SUBSTRING_BYTES);
    chosen.push({ passage, score });
    bytes += passage.length;
  }
  chosen.sort((a, b) => a.score - b.score);
  const whole = Buffer.concat(chosen.map(({ passage }) => passage));
  return whole.subarray(Math.max(0, whole.length - maxBytes));
}
