import { Random } from "../../sim/random";
import { MiB, roundDown, SECTOR_BYTES } from "../../sim/units";
import { ContentPool } from "../content/content-pool";
import { Op } from "../workloads/workload";
import type { JobSpec } from "./job-spec";
import { OFFSET_BYTES, type Pattern } from "./pattern";

const SECTION_BYTES = 8 * MiB;
/** What `verify` puts at the start of each interval. */
const HEADER_BYTES = 40;
/** What `scramble_buffers` changes in each sector. */
const SCRAMBLED_BYTES = 24;

/** How fio fills one job's buffers. */
interface Recipe {
  /** Each chunk starts with random bytes, and this share of it is the pattern, or zeros. */
  readonly filledPercent: number;
  readonly chunkBytes: number;
  readonly pattern: Pattern | undefined;
  /** Buffers that are filled only once come round again after this. */
  readonly periodBytes: number;
  readonly writeBytes: number;
  /** So many bytes of every `stampedEveryBytes` differ from write to write. */
  readonly stampBytes: number;
  readonly stampedEveryBytes: number;
}

function recipeOf(spec: JobSpec): Recipe {
  const { buffer, hasVerify } = spec;
  const { compressPercent = 0, dedupePercent = 0 } = buffer;
  const sizes = spec.sizes[Op.write];
  const leastBytes = Math.min(...sizes.map((size) => size.leastBytes));
  const writeBytes = Math.min(SECTION_BYTES, Math.max(...sizes.map((size) => size.mostBytes)));
  const verifyPattern = hasVerify ? buffer.verifyPattern : undefined;
  const pattern = verifyPattern ?? buffer.pattern;
  const isMixed = verifyPattern === undefined && compressPercent + dedupePercent > 0;
  const isPlain = hasVerify
    ? verifyPattern !== undefined
    : pattern !== undefined || buffer.isZeroed === true;
  const isRefilled =
    hasVerify ||
    (buffer.isRefilled ?? (buffer.compressPercent ?? buffer.dedupePercent) !== undefined);
  const isScrambled = !isRefilled && compressPercent === 0 && (buffer.isScrambled ?? !isPlain);
  const hasHeaders = hasVerify && spec.verifyMethod !== "pattern";
  return {
    filledPercent: isMixed ? compressPercent : isPlain ? 100 : 0,
    chunkBytes: Math.min(leastBytes, (buffer.compressChunkBytes ?? SECTOR_BYTES) || leastBytes),
    pattern,
    periodBytes: isRefilled ? SECTION_BYTES : Math.min(SECTION_BYTES, spec.depth * writeBytes),
    writeBytes,
    stampBytes: hasHeaders ? HEADER_BYTES : isScrambled ? SCRAMBLED_BYTES : 0,
    stampedEveryBytes: hasHeaders
      ? Math.min(leastBytes, spec.verifyIntervalBytes || leastBytes)
      : SECTOR_BYTES,
  };
}

function fill(section: Buffer, recipe: Recipe, random: Random): void {
  const {
    filledPercent,
    chunkBytes,
    pattern,
    periodBytes,
    writeBytes,
    stampBytes,
    stampedEveryBytes,
  } = recipe;
  const view = new DataView(section.buffer, section.byteOffset, section.length);
  const randomize = (from: number, bytes: number): void => {
    const end = Math.min(from + bytes, SECTION_BYTES);
    for (let at = from; at < from + bytes; at += 4) {
      const word = random.int32();
      if (at + 4 <= end) view.setInt32(at, word, true);
      else for (let byte = 0; at + byte < end; byte++) section[at + byte] = word >> (8 * byte);
    }
  };
  const randomBytes = Math.floor((chunkBytes * (100 - filledPercent)) / 100);
  const strideBytes = randomBytes === 0 ? writeBytes : chunkBytes;
  for (let start = 0; start < SECTION_BYTES; start += strideBytes) {
    randomize(start, randomBytes);
    if (pattern === undefined) continue;
    const rest = section.subarray(start + randomBytes, start + strideBytes);
    const bytes = pattern.offsetsAt.length === 0 ? pattern.bytes : Buffer.from(pattern.bytes);
    // The place in the pool stands for the offset on the drive.
    for (const at of pattern.offsetsAt) bytes.writeUIntLE(start, at, OFFSET_BYTES - 2);
    rest.fill(bytes);
  }
  for (let start = periodBytes; start < SECTION_BYTES; start += periodBytes)
    section.copy(section, start, 0, periodBytes);
  for (let start = 0; stampBytes > 0 && start < SECTION_BYTES; start += stampedEveryBytes)
    randomize(start, stampBytes);
}

/** The buffers of a file whose jobs say what they write: a section of one pool for each way of filling them. */
export class JobContent {
  /** By their JSON. A job that says nothing gets fio's default. */
  private readonly recipes: Map<string, Recipe>;
  private readonly sections: Map<string, number>;

  constructor(specs: readonly JobSpec[]) {
    const recipes = specs.map(recipeOf);
    const keys = recipes.map((recipe) => JSON.stringify(recipe));
    this.recipes = new Map(keys.map((key, index) => [key, recipes[index]]));
    const order = [...this.recipes.keys()];
    this.sections = new Map(specs.map((spec, index) => [spec.place, order.indexOf(keys[index])]));
  }

  createPool(): ContentPool {
    const random = new Random(0, "fio buffers");
    const bytes = Buffer.alloc(this.recipes.size * SECTION_BYTES);
    for (const [index, recipe] of [...this.recipes.values()].entries())
      fill(bytes.subarray(index * SECTION_BYTES, (index + 1) * SECTION_BYTES), recipe, random);
    return new ContentPool(bytes, "synthetic", []);
  }

  /** Deals out a job's section. A duplicate is of the write before, or of one in the working set. */
  cursorFor(spec: JobSpec, sizeBytes: number, random: Random): (bytes: number) => number {
    const start = (this.sections.get(spec.place) ?? 0) * SECTION_BYTES;
    const { dedupePercent = 0 } = spec.buffer;
    const setBytes = Math.min(SECTION_BYTES, (sizeBytes * spec.workingSetPercent) / 100);
    let [last, next] = [0, 0];
    return (bytes) => {
      const isDuplicate = dedupePercent > 0 && random.fraction() * 100 < dedupePercent;
      if (isDuplicate && spec.dedupesWorkingSet)
        return start + roundDown(random.below(Math.max(1, setBytes - bytes + 1)), bytes);
      if (!isDuplicate) last = next;
      if (last + bytes > SECTION_BYTES) last = 0;
      next = last + bytes;
      return start + last;
    };
  }
}
