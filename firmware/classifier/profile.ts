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

export class Profiler {
  /** Reused by every call. */
  readonly profile = new Float32Array(PROFILE_LENGTH);
  /** How many bytes the last profile was made from. */
  sampledBytes = 0;
  private readonly counts = new Int32Array(256);
  private readonly groupCounts = new Int32Array(GROUPS);

  /**
   * Looks at `sampleBytes` in short runs spread over the used bytes. The first 512 would often be a
   * file's header, which says little about the rest.
   */
  measure(plain: Buffer, usedBytes: number, sampleBytes: number): Float32Array {
    const { counts, groupCounts, profile } = this;
    const runs = usedBytes <= sampleBytes ? 1 : (sampleBytes / RUN_BYTES) | 0;
    const runBytes = runs === 1 ? Math.min(usedBytes, sampleBytes) : RUN_BYTES;
    const spacingBytes = (usedBytes / runs) | 0;
    let repeats = 0;
    counts.fill(0);
    for (let run = 0; run < runs; run++) {
      // Evenly spaced runs would see only the same part of every sector or record.
      const turns = run * GOLDEN_RATIO;
      const start = run * spacingBytes + (((turns - (turns | 0)) * (spacingBytes - runBytes)) | 0);
      const end = start + runBytes;
      for (let at = start; at < end; at++) counts[plain[at]]++;
      // The sign counts equal bytes without a branch, which could not be predicted.
      for (let at = start + STRIDE_BYTES; at < end; at++)
        repeats += ((plain[at] ^ plain[at - STRIDE_BYTES]) - 1) >>> 31;
    }

    const total = (this.sampledBytes = runs * runBytes);
    let equalPairs = 0;
    groupCounts.fill(0);
    for (let byte = 0; byte < 256; byte++) {
      const count = counts[byte];
      groupCounts[GROUP_OF_BYTE[byte]] += count;
      equalPairs += count * (count - 1);
    }
    // Square roots keep the commonest bytes from deciding every distance.
    for (let group = 0; group < GROUPS; group++)
      profile[group] = Math.sqrt(groupCounts[group] / Math.max(1, total));
    // 0 for random bytes and 1 for a single value, however small the sample.
    profile[SKEW] =
      Math.log2(Math.max(1, (256 * equalPairs) / Math.max(1, total * (total - 1)))) / 8;
    profile[STRIDE_REPEATS] = repeats / Math.max(1, runs * (runBytes - STRIDE_BYTES));
    return profile;
  }
}
