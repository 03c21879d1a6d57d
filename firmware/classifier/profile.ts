// A chunk's profile is what kinds of byte it holds. Models are trained on it, so any change here
// needs a new PROFILE_VERSION, and the old one kept for the models that users have.

export const PROFILE_VERSION = 1;
/** The paper's best, and what the firmware looks at. */
export const SAMPLE_BYTES = 512;

const RUN_BYTES = 32;
const GOLDEN_RATIO = 0.6180339887;
/** Tables repeat at this distance, which a count of bytes cannot see. */
const STRIDE_BYTES = 8;

/** Characters that tell kinds of text apart. Each string is one group. */
const CHARACTER_GROUPS = [
  ..."\0\t\n \"#'*,-./:;=\\_0",
  ...["()", "<>", "[]", "{}", "$%&@", "!?+^`|~", "123", "456789"],
  ...["a", "e", "i", "o", "u", "t", "n", "s", "r", "l", "c", "d", "h", "mp", "bfg", "kvy", "jqwxz"],
  ...["AEIOU", "H", "BCDF", "LMNPRST", "GJKQVWXYZ"],
];
/** The other bytes, by where each group ends: they tell scripts and kinds of binary apart. */
const RANGE_ENDS = [
  0x02, 0x09, 0x10, 0x80, 0x88, 0x90, 0xa0, 0xb0, 0xc0, 0xc6, 0xd0, 0xd2, 0xe0, 0xe3, 0xea, 0xff,
  0x100,
];

const GROUPS = CHARACTER_GROUPS.length + RANGE_ENDS.length;
const GROUP_OF_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => {
  const group = CHARACTER_GROUPS.findIndex((members) =>
    members.includes(String.fromCharCode(byte)),
  );
  return group >= 0 ? group : CHARACTER_GROUPS.length + RANGE_ENDS.findIndex((end) => byte < end);
});

/** After the groups' shares. */
export const SKEW = GROUPS;
export const STRIDE_REPEATS = GROUPS + 1;
export const PROFILE_LENGTH = GROUPS + 2;

const ZERO_BLOCK = Buffer.alloc(256);

/** The chunk's length without the zeros at its end, which pad a file's last block. */
export function usedBytesOf(plain: Buffer): number {
  const step = ZERO_BLOCK.length;
  let end = plain.length;
  while (end >= step && plain[end - 1] === 0 && ZERO_BLOCK.compare(plain, end - step, end) === 0)
    end -= step;
  while (end > 0 && plain[end - 1] === 0) end--;
  return end;
}

// Zero between calls. As constants of the module, their places and lengths are compiled in.
const counts = new Int32Array(256);
const groupCounts = new Int32Array(GROUPS);

const ROOT_OF_SHARE = Float32Array.from({ length: SAMPLE_BYTES + 1 }, (_, count) =>
  Math.sqrt(count / SAMPLE_BYTES),
);

/** Evenly spaced runs would see only the same part of every sector or record. */
function startOfRun(run: number, spacingBytes: number, runBytes: number): number {
  const turns = run * GOLDEN_RATIO;
  return run * spacingBytes + (((turns - (turns | 0)) * (spacingBytes - runBytes)) | 0);
}

/** How many of a word's four bytes are zero, without a branch, which could not be predicted. */
function zeroBytesOf(word: number): number {
  const marks = ~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word) & 0x80808080;
  return Math.imul(marks >>> 7, 0x01010101) >>> 24;
}

function countWord(word: number): void {
  counts[word & 0xff]++;
  counts[(word >> 8) & 0xff]++;
  counts[(word >> 16) & 0xff]++;
  counts[word >>> 24]++;
}

/** Adds a run to `counts`, and returns how many of its bytes repeat the one a stride before. */
function countRun(view: DataView, start: number, end: number): number {
  let repeats = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    countWord(word);
    if (at - STRIDE_BYTES >= start)
      repeats += zeroBytesOf(word ^ view.getInt32(at - STRIDE_BYTES, true));
  }
  for (; at < end; at++) {
    const byte = view.getUint8(at);
    counts[byte]++;
    if (at - STRIDE_BYTES >= start && byte === view.getUint8(at - STRIDE_BYTES)) repeats++;
  }
  return repeats;
}

export class Profiler {
  /** How many bytes the last profile was made from. */
  sampledBytes = 0;
  /** Kept only so that the compiler cannot leave their loads out. */
  firstBytes = 0;

  /** Every call overwrites `profile`. */
  constructor(private readonly profile: Float32Array = new Float32Array(PROFILE_LENGTH)) {}

  /**
   * Looks at `sampleBytes` in short runs spread over the used bytes. The first 512 would often be a
   * file's header, which says little about the rest.
   */
  measure(plain: Buffer, usedBytes: number, sampleBytes: number): Float32Array {
    const { profile } = this;
    const runs = usedBytes <= sampleBytes ? 1 : (sampleBytes / RUN_BYTES) | 0;
    const runBytes = runs === 1 ? Math.min(usedBytes, sampleBytes) : RUN_BYTES;
    const spacingBytes = (usedBytes / runs) | 0;
    const view = new DataView(plain.buffer, plain.byteOffset, plain.length);
    let repeats = 0;
    // A byte from each run first, so that their cache misses overlap.
    for (let run = 0; run < runs && runBytes > 0; run++)
      this.firstBytes |= plain[startOfRun(run, spacingBytes, runBytes)];
    for (let run = 0; run < runs; run++) {
      const start = startOfRun(run, spacingBytes, runBytes);
      repeats += countRun(view, start, start + runBytes);
    }

    const total = (this.sampledBytes = runs * runBytes);
    let equalPairs = -total;
    for (let byte = 0; byte < 256; byte++) {
      const count = counts[byte];
      counts[byte] = 0;
      groupCounts[GROUP_OF_BYTE[byte]] += count;
      equalPairs += count * count;
    }
    // Square roots keep the commonest bytes from deciding every distance.
    for (let group = 0; group < GROUPS; group++) {
      const count = groupCounts[group];
      groupCounts[group] = 0;
      profile[group] =
        total === SAMPLE_BYTES ? ROOT_OF_SHARE[count] : Math.sqrt(count / Math.max(1, total));
    }
    // 0 for random bytes and 1 for a single value, however small the sample.
    profile[SKEW] =
      Math.log2(Math.max(1, (256 * equalPairs) / Math.max(1, total * (total - 1)))) / 8;
    profile[STRIDE_REPEATS] = repeats / Math.max(1, runs * (runBytes - STRIDE_BYTES));
    return profile;
  }
}
