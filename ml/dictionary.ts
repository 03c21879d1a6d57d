// Builds a dictionary for LZ codecs by the cover method (Liao et al., WWW 2016): from each stretch
// of the samples, take the segment whose substrings are the most common and not yet covered.

const SUBSTRING_BYTES = 8;
const SEGMENT_BYTES = 256;

interface Substrings {
  /** By position, the place in `table` of the substring that starts there. */
  readonly hashes: Int32Array;
  /**
   * First how many samples hold the substring, less one: a lone one is no use to others. Then a
   * scratch word, beside it because nearly all of the time goes on cache misses.
   */
  readonly table: Int32Array;
}

function indexSubstrings(text: Buffer, samples: readonly Uint8Array[]): Substrings {
  const bits = Math.min(22, Math.max(12, 32 - Math.clz32(text.length)));
  const hashes = new Int32Array(Math.max(0, text.length - SUBSTRING_BYTES + 1));
  const table = new Int32Array(2 << bits);
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  let position = 0;
  for (let sample = 1, end = 0; sample <= samples.length; sample++) {
    const start = position;
    end += samples[sample - 1].length;
    for (const stop = Math.min(end, hashes.length); position < stop; position++) {
      const low = Math.imul(view.getInt32(position, true), 0x9e3779b1);
      const hash =
        Math.imul(low ^ (low >>> 15) ^ view.getInt32(position + 4, true), 0x85ebca6b) >>>
        (32 - bits);
      hashes[position] = 2 * hash;
    }
    // In a loop of their own, the misses overlap.
    for (let at = start; at < position; at++) {
      const lastSample = table[hashes[at] + 1];
      // Repeats within one sample are found by the codec itself.
      table[hashes[at]] += Number(lastSample !== sample) & Number(lastSample !== 0);
      table[hashes[at] + 1] = sample;
    }
  }
  for (let scratch = 1; scratch < table.length; scratch += 2) table[scratch] = 0;
  return { hashes, table };
}

interface Segment {
  start: number;
  end: number;
  score: number;
}

/** The scratch words count what is in the window, and are zero before and after. */
function bestSegment({ hashes, table }: Substrings, from: number, to: number): Segment {
  const span = SEGMENT_BYTES - SUBSTRING_BYTES + 1;
  let [score, bestScore, bestEnd] = [0, 0, from];
  for (let position = from; position < to; position++) {
    const entering = hashes[position];
    if (table[entering + 1]++ === 0) score += table[entering];
    if (position - span >= from) {
      const leaving = hashes[position - span];
      if (--table[leaving + 1] === 0) score -= table[leaving];
    }
    if (score > bestScore) {
      bestScore = score;
      bestEnd = position + 1;
    }
  }
  for (let position = Math.max(from, to - span); position < to; position++)
    table[hashes[position] + 1] = 0;

  let start = Math.max(from, bestEnd - span);
  while (start < bestEnd && table[hashes[start]] === 0) start++;
  return { start, end: bestEnd, score: bestScore };
}

/** At most `maxBytes`, with the most useful last: codecs reach the end of a dictionary best. */
export function trainDictionary(samples: readonly Uint8Array[], maxBytes: number): Buffer {
  const text = Buffer.concat(samples);
  const substrings = indexSubstrings(text, samples);
  const { hashes, table } = substrings;
  const wanted = maxBytes / SEGMENT_BYTES;
  const stretches = Math.max(1, Math.floor(Math.min(wanted, hashes.length / (8 * SEGMENT_BYTES))));
  const stretchBytes = Math.floor(hashes.length / stretches);

  const chosen: Segment[] = [];
  let bytes = 0;
  for (let turn = 0, barren = 0; bytes < maxBytes && barren < stretches; turn++) {
    const from = (turn % stretches) * stretchBytes;
    const segment = bestSegment(substrings, from, from + stretchBytes);
    barren = segment.score === 0 ? barren + 1 : 0;
    if (segment.score === 0) continue;
    for (let position = segment.start; position < segment.end; position++)
      table[hashes[position]] = 0;
    chosen.push(segment);
    bytes += segment.end - segment.start + SUBSTRING_BYTES - 1;
  }
  chosen.sort((a, b) => a.score - b.score);
  const whole = Buffer.concat(
    chosen.map(({ start, end }) => text.subarray(start, end + SUBSTRING_BYTES - 1)),
  );
  return whole.subarray(Math.max(0, whole.length - maxBytes));
}
