// The options that are honoured.
import { InputError, quote } from "../../sim/errors";
import { GiB, NS_PER_MS, NS_PER_SECOND, roundDown } from "../../sim/units";
import { MAX_DEPTH } from "../settings";
import { Op, Priority } from "../workloads/workload";
import { fillPercents, parseDistribution, percentOrBlank, splitPairs } from "./distributions";
import { findNamedFile } from "./job-file";
import type { BufferOptions, ByOp, JobSpec, SizeChoice } from "./job-spec";
import { parsePattern } from "./pattern";
import { parseIds, readScheme } from "./placement";
import { parseCriterion } from "./steady-state";
import {
  type Extent,
  oneOf,
  parseDecimal,
  parseExtent,
  parseFlag,
  parseInRange,
  parseInteger,
  parseNames,
  parseRange,
  parseTimeNs,
} from "./values";

const MAX_CLONES = 4096;

const MODES = new Map<string, JobSpec["op"]>([
  ["read", Op.read],
  ["write", Op.write],
  ["trim", Op.trim],
  ["rw", "mixed"],
  ["readwrite", "mixed"],
  ["trimwrite", "trimwrite"],
]);

const REPLAYED_OPS = { read: Op.read, write: Op.write, trim: Op.trim, sync: Op.flush } as const;

const ENGINES_WITHOUT_BLOCKS =
  /^(cpuio|net|netsplice|rdma|exec|e4defrag|falloc|ftruncate|page_fault|(file|dir)(create|stat|delete))$/;

/** `path` is of the file that the option stands in. */
type Setter = (job: JobSpec, text: string, path: string) => unknown;
type Parser<Value> = (text: string, job: JobSpec, path: string) => Value;

function set<Key extends keyof JobSpec>(key: Key, parse: Parser<JobSpec[Key]>): Setter {
  return (job, text, path) => (job[key] = parse(text, job, path));
}

function setBuffer<Key extends keyof BufferOptions>(
  key: Key,
  parse: Parser<BufferOptions[Key]>,
): Setter {
  return (job, text, path) => (job.buffer[key] = parse(text, job, path));
}

type KeyByOp = {
  [Key in keyof JobSpec]: JobSpec[Key] extends ByOp<unknown> ? Key : never;
}[keyof JobSpec];

/** "a,b" is a for reads and b for writes and trims; an empty part keeps what it had. */
function setByOp<Key extends KeyByOp>(key: Key, parse: Parser<JobSpec[Key][number]>): Setter {
  return (job, text, path) => {
    const parts = text.split(",").map((part) => part.trim());
    if (text === "" || parts.length > 3)
      throw new InputError("give one value, or one each for reads, writes and trims.");
    const values = job[key].map((value, op) => {
      const part = parts[Math.min(op, parts.length - 1)];
      return part === "" ? value : parse(part, job, path);
    });
    Object.assign(job, { [key]: values });
  };
}

const integer = (text: string, job: JobSpec): number => parseInteger(text, job.kbBase);
const blockSize = (text: string, job: JobSpec): number => parseInRange(text, 1, GiB, job.kbBase);
const count = (text: string): number => parseInRange(text, 1, 1e9);
const percent = (text: string): number => parseInRange(text, 0, 100);
const seconds = (text: string): number => parseTimeNs(text);
const microseconds = (text: string): number => parseTimeNs(text, "us");
const extent = (text: string, job: JobSpec): Extent => parseExtent(text, job.kbBase, 100);

/** To fio, a size or limit of zero means that none is set. */
function unlessZero(given: Extent): Extent | undefined {
  return ("bytes" in given ? given.bytes : given.share) === 0 ? undefined : given;
}

function setMode(job: JobSpec, text: string): void {
  const [name, modifier] = text.toLowerCase().split(":");
  const op = MODES.get(name.replace(/^rand/, ""));
  if (op === undefined)
    throw new InputError(
      `${quote(name)} is not one of ${[...MODES.keys()].join(", ")}, or those after rand.`,
    );
  job.op = op;
  job.isRandom = name.startsWith("rand");
  const sign = modifier?.startsWith("-") && !job.isRandom ? -1 : 1;
  job.modifier =
    modifier === undefined ? 0 : sign * parseInteger(modifier.slice(sign < 0 ? 1 : 0), job.kbBase);
}

function blockEngine(text: string): string {
  if (!ENGINES_WITHOUT_BLOCKS.test(text.toLowerCase())) return text.toLowerCase();
  throw new InputError(`${quote(text)} does no block I/O, so there is nothing to run.`);
}

function zoneMode(text: string): JobSpec["zoneMode"] {
  const mode = oneOf(text, ["none", "strided", "zbd"]);
  if (mode !== "zbd") return mode;
  throw new InputError("zbd is not supported, as the drive has no zoned namespace.");
}

function sizeRange(text: string, job: JobSpec): SizeChoice[] {
  const [leastBytes, mostBytes] = parseRange(text, (end) => blockSize(end, job));
  return [{ leastBytes, mostBytes, percent: 100 }];
}

/** fio cuts each size to a multiple of the smallest, and gives the commonest what the shares leave of 100. */
function sizeSplit(text: string, job: JobSpec): SizeChoice[] {
  const pairs = splitPairs(text);
  const percents = fillPercents(pairs.map(([, share]) => percentOrBlank(share) || undefined));
  const left = 100 - percents.reduce((sum, share) => sum + share);
  percents[percents.lastIndexOf(Math.max(...percents))] += left;
  const sizes = pairs.map(([size]) => blockSize(size, job));
  return sizes.map((size, index) => {
    const bytes = roundDown(size, Math.min(...sizes));
    return { leastBytes: bytes, mostBytes: bytes, percent: percents[index] };
  });
}

function setFileService(job: JobSpec, text: string): void {
  const [name, requests] = text.split(":");
  job.fileService = oneOf(name, [
    "roundrobin",
    "sequential",
    "random",
    "zipf",
    "pareto",
    "normal",
    "gauss",
  ]);
  const takesCount = job.fileService === "roundrobin" || job.fileService === "random";
  job.requestsPerFile = takesCount && requests !== undefined ? count(requests) : 1;
}

const WHAT_AND_WHERE: Record<string, Setter> = {
  "rw readwrite": setMode,
  rw_sequencer: set(
    "repeatsOffset",
    (text) => oneOf(text, ["sequential", "identical"]) === "identical",
  ),
  rwmixread: set("readPercent", percent),
  rwmixwrite: set("readPercent", (text) => 100 - percent(text)),
  percentage_random: setByOp("randomPercent", percent),
  random_distribution: set("distribution", (text, job) => parseDistribution(text, job.kbBase)),
  random_sequence_stride: set("stridesSequence", parseFlag),
  random_generator: set(
    "usesLfsr",
    (text) => oneOf(text, ["tausworthe", "tausworthe64", "lfsr"]) === "lfsr",
  ),
  norandommap: set("hasRandomMap", (text) => !parseFlag(text)),
  randseed: set("seed", integer),
  "randrepeat allrandrepeat": set("repeatsDraws", parseFlag),
  sprandom: set("usesSprandom", parseFlag),
  spr_num_regions: (job, text) => (job.sprandom.regions = parseInRange(text, 1, 1e6)),
  spr_op: (job, text) => (job.sprandom.spareShare = parseDecimal(text, 0, 0.99)),
  spr_cs: (job, text) => (job.sprandom.cacheBytes = integer(text, job)),
  "bs blocksize": setByOp("plainBytes", blockSize),
  "bsrange blocksize_range": setByOp("sizeRanges", sizeRange),
  bssplit: setByOp("sizeSplits", sizeSplit),
  bs_is_seq_rand: set("sizesBySequence", parseFlag),
  "blockalign ba": setByOp("alignBytes", integer),
  num_range: set("trimRanges", count),
  zonemode: set("zoneMode", zoneMode),
  zonesize: set("zoneBytes", integer),
  zonerange: set("zoneRangeBytes", integer),
  zoneskip: set("zoneSkipBytes", integer),
  fdp: set("usesFdp", parseFlag),
  "dataplacement data_placement": set("namedPlacement", (text) =>
    oneOf(text, ["none", "fdp", "streams"] as const),
  ),
  "plids fdp_pli": set("placementIds", parseIds),
  "plid_select fdp_pli_select": set("idChoice", (text) =>
    oneOf(text, ["roundrobin", "random", "scheme"]),
  ),
  dp_scheme: set("scheme", (text, _, path) => readScheme(findNamedFile(text, path))),
};

const FILES_AND_AMOUNTS: Record<string, Setter> = {
  filename: set("fileNames", parseNames),
  directory: set("directories", (text) => (parseNames(text).length > 0 ? parseNames(text) : [""])),
  filename_format: set("nameFormat", (text) => text),
  filetype: set("isDevice", (text) => oneOf(text, ["file", "block", "char"]) !== "file"),
  "nrfiles nr_files": set("fileCount", count),
  openfiles: set("openFiles", integer),
  file_service_type: setFileService,
  filesize: set("fileBytes", (text, job) => {
    const range = parseRange(text, (end) => integer(end, job));
    return range[1] === 0 ? undefined : range;
  }),
  "offset fileoffset": set("offset", extent),
  offset_increment: set("offsetIncrement", extent),
  offset_align: set("offsetAlignBytes", integer),
  size: set("size", (text, job) => unlessZero(extent(text, job))),
  "fill_device fill_fs": (job, text) => parseFlag(text) && (job.size ??= { share: 1 }),
  "io_size io_limit": set("ioSize", (text, job) => unlessZero(parseExtent(text, job.kbBase, 1e6))),
  number_ios: set("maxRequests", (text, job) => integer(text, job) || Infinity),
  loops: set("loops", count),
  read_iolog: set("logPaths", (text, _, path) =>
    parseNames(text).map((name) => findNamedFile(name, path)),
  ),
  replay_no_stall: (job, text) => (job.replay.hasTimes = !parseFlag(text)),
  replay_time_scale: (job, text) => (job.replay.speed = count(text) / 100),
  replay_scale: (job, text) => (job.replay.offsetDivisor = count(text)),
  replay_align: (job, text) => (job.replay.alignBytes = integer(text, job) || 1),
  replay_skip: (job, text) =>
    (job.replay.skipped = text
      .split(",")
      .map((word) => REPLAYED_OPS[oneOf(word.trim(), ["read", "write", "trim", "sync"])])),
};

const QUEUE_AND_TIME: Record<string, Setter> = {
  ioengine: set("engine", blockEngine),
  iodepth: set("depth", (text) => parseInRange(text, 1, MAX_DEPTH)),
  prioclass: set("priority", (text) => parseInRange(text, 0, Priority.idle) || Priority.bestEffort),
  iodepth_low: set("lowDepth", integer),
  "iodepth_batch_complete_min iodepth_batch_complete": set("leastReaped", integer),
  io_submit_mode: set("isOffloaded", (text) => oneOf(text, ["inline", "offload"]) === "offload"),
  serialize_overlap: set("serializesOverlap", parseFlag),
  direct: set("isBuffered", (text) => /^(0|false)$/i.test(text)),
  buffered: set("isBuffered", (text) => !/^(0|false)$/i.test(text)),
  pre_read: set("readsFirst", (text) => !/^(0|false)$/i.test(text)),
  startdelay: set("startDelayNs", (text) => parseRange(text, seconds)),
  ramp_time: set("rampNs", seconds),
  "runtime timeout": set("runtimeNs", (text) => seconds(text) || Infinity),
  time_based: set("isTimeBased", parseFlag),
  "steadystate ss": set("steadyCriterion", (text, job) => parseCriterion(text, job.kbBase)),
  "steadystate_duration ss_dur": set("steadyDurationNs", seconds),
  "steadystate_ramp_time ss_ramp": set("steadyRampNs", seconds),
  "steadystate_check_interval ss_interval": set(
    "steadyIntervalNs",
    (text) => seconds(text) || NS_PER_SECOND,
  ),
  rate: setByOp("bytesPerSecond", integer),
  rate_iops: setByOp("requestsPerSecond", integer),
  rate_process: set("isPoisson", (text) => oneOf(text, ["linear", "poisson"]) === "poisson"),
  rate_ignore_thinktime: set("rateIgnoresThought", parseFlag),
  "rate_min ratemin": setByOp("leastBytesPerSecond", integer),
  rate_iops_min: setByOp("leastRequestsPerSecond", integer),
  "rate_cycle ratecycle": set("rateCycleNs", (text) => count(text) * NS_PER_MS),
  thinktime: set("thinkNs", microseconds),
  thinktime_blocks: set("thinkAfterRequests", count),
  thinktime_blocks_type: set(
    "thinksAfterIssue",
    (text) => oneOf(text, ["complete", "issue"]) === "issue",
  ),
  thinktime_iotime: set("thinkAfterNs", seconds),
  max_latency: setByOp("maxLatencyNs", microseconds),
  latency_target: set("latencyTargetNs", microseconds),
  latency_window: set("latencyWindowNs", microseconds),
  latency_percentile: set("latencyPercentile", (text) => parseDecimal(text, 0, 100)),
  latency_run: set("keepsSearching", parseFlag),
};

const DURABILITY_AND_CONTENT: Record<string, Setter> = {
  fsync: set("syncAfterWrites", integer),
  fdatasync: set("dataSyncAfterWrites", integer),
  end_fsync: set("syncsAtEnd", parseFlag),
  fsync_on_close: set("syncsOnClose", parseFlag),
  end_syncfs: set("syncsFileSystem", parseFlag),
  sync: set(
    "opensSynced",
    (text) => !/^(0|none)$/.test(oneOf(text || "1", ["0", "none", "1", "sync", "dsync"])),
  ),
  writefua: set("forcesWrites", parseFlag),
  verify: set("verifyMethod", (text) => text.toLowerCase()),
  do_verify: set("doesVerify", parseFlag),
  verify_only: set("verifiesOnly", parseFlag),
  "verify_interval verify_pattern_interval": set("verifyIntervalBytes", integer),
  verify_backlog: set("backlogWrites", integer),
  verify_backlog_batch: set("backlogBatch", integer),
  verify_pattern: setBuffer("verifyPattern", (text, _, path) => parsePattern(text, path)),
  buffer_pattern: setBuffer("pattern", (text, _, path) => parsePattern(text, path)),
  buffer_compress_percentage: setBuffer("compressPercent", percent),
  buffer_compress_chunk: setBuffer("compressChunkBytes", integer),
  zero_buffers: (job, text) =>
    parseFlag(text) ? (job.buffer.isZeroed = true) : delete job.buffer.isZeroed,
  refill_buffers: setBuffer("isRefilled", parseFlag),
  scramble_buffers: setBuffer("isScrambled", parseFlag),
  dedupe_percentage: setBuffer("dedupePercent", percent),
  dedupe_mode: set(
    "dedupesWorkingSet",
    (text) => oneOf(text, ["repeat", "working_set"]) === "working_set",
  ),
  dedupe_working_set_percentage: set("workingSetPercent", percent),
};

const AMONG_JOBS: Record<string, Setter> = {
  name: set("name", (text) => text),
  kb_base: set("kbBase", (text) => Number(oneOf(text, ["1000", "1024"]))),
  numjobs: set("clones", (text) => parseInRange(text, 1, MAX_CLONES)),
  "stonewall wait_for_previous": set("waitsForEarlierJobs", parseFlag),
  wait_for: set("waitsFor", (text) => text),
  new_group: set("startsGroup", parseFlag),
  group_reporting: set("reportsAsGroup", (text) => !/^(0|false)$/i.test(text)),
  exitall: set("endsOthers", parseFlag),
  exitall_on_error: set("endsOthersOnError", parseFlag),
  exit_what: set("othersEnded", (text) => oneOf(text, ["group", "stonewall", "all"])),
  flow: set("flowWeight", integer),
  flow_id: set("flowId", integer),
  flow_sleep: set("flowSleepNs", microseconds),
};

/** By each of an option's names. */
export const SETTERS: ReadonlyMap<string, Setter> = new Map(
  [WHAT_AND_WHERE, FILES_AND_AMOUNTS, QUEUE_AND_TIME, DURABILITY_AND_CONTENT, AMONG_JOBS]
    .flatMap((table) => Object.entries(table))
    .flatMap(([names, setter]) => names.split(" ").map((name) => [name, setter] as const)),
);
