import { InputError, locate, quote } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { GiB, NS_PER_SECOND } from "../../sim/units";
import { type HostSettings, MAX_DEPTH } from "../settings";
import { Op } from "../workloads/workload";
import { fillPercents, parseDistribution, percentOrBlank, splitPairs } from "./distributions";
import type { JobSection } from "./job-file";
import { type ByOp, JobSpec, type SizeChoice } from "./job-spec";
import { concernsOnlyTheSystem } from "./passed-over";
import { parseCriterion } from "./steady-state";
import {
  type Extent,
  parseExtent,
  parseFlag,
  parseInRange,
  parseInteger,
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

const SYNCHRONOUS_ENGINES = /^(p?v?sync2?|mmap)$/;
const ENGINES_WITHOUT_BLOCKS =
  /^(cpuio|net|netsplice|rdma|exec|e4defrag|falloc|ftruncate|(file|dir)(create|stat|delete))$/;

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

function setEngine(job: JobSpec, text: string): void {
  if (ENGINES_WITHOUT_BLOCKS.test(text))
    throw new InputError(`${quote(text)} does no block I/O, so there is nothing to run.`);
  job.hasSynchronousEngine = SYNCHRONOUS_ENGINES.test(text.toLowerCase());
}

/** "a,b" is a for reads and b for writes and trims; an empty part keeps what it had. */
function byOp<Value>(
  current: ByOp<Value>,
  text: string,
  parse: (part: string) => Value,
): ByOp<Value> {
  const parts = text.split(",").map((part) => part.trim());
  if (text === "" || parts.length > 3)
    throw new InputError("give one value, or one each for reads, writes and trims.");
  return current.map((value, op) => {
    const part = parts[Math.min(op, parts.length - 1)];
    return part === "" ? value : parse(part);
  });
}

function sizeRange(job: JobSpec, text: string): SizeChoice {
  const ends = text.split(/[-:]/).map((end) => parseInRange(end, 1, GiB, job.kbBase));
  return { leastBytes: Math.min(...ends), mostBytes: Math.max(...ends), percent: 100 };
}

function sizeSplit(job: JobSpec, text: string): SizeChoice[] {
  const pairs = splitPairs(text);
  const percents = fillPercents(pairs.map(([, percent]) => percentOrBlank(percent)));
  return pairs.map(([size], index) => ({ ...sizeRange(job, size), percent: percents[index] }));
}

/** To fio, a size or limit of zero means that none is set. */
function unlessZero(extent: Extent): Extent | undefined {
  return ("bytes" in extent ? extent.bytes : extent.share) === 0 ? undefined : extent;
}

function oneOf(text: string, words: readonly string[]): string {
  if (words.includes(text.toLowerCase())) return text.toLowerCase();
  throw new InputError(`${quote(text)} is not one of ${words.join(", ")}.`);
}

type Setter = (job: JobSpec, text: string) => unknown;
const setSizes: Setter = (job, text) =>
  (job.sizes = byOp(job.sizes, text, (part) => [sizeRange(job, part)]));
const integers = (job: JobSpec, current: ByOp<number>, text: string): ByOp<number> =>
  byOp(current, text, (part) => parseInteger(part, job.kbBase));

const SETTERS = new Map<string, Setter>([
  ["name", (job, text) => (job.name = text)],
  ["rw", setMode],
  ["rwmixread", (job, text) => (job.readPercent = parseInRange(text, 0, 100))],
  ["rwmixwrite", (job, text) => (job.readPercent = 100 - parseInRange(text, 0, 100))],
  [
    "percentage_random",
    (job, text) =>
      (job.randomPercent = byOp(job.randomPercent, text, (part) => parseInRange(part, 0, 100))),
  ],
  ["random_distribution", (job, text) => (job.distribution = parseDistribution(text, job.kbBase))],
  ["norandommap", (job, text) => (job.hasRandomMap = !parseFlag(text))],
  ["bs", setSizes],
  ["bsrange", setSizes],
  ["bssplit", (job, text) => (job.sizes = byOp(job.sizes, text, (part) => sizeSplit(job, part)))],
  ["blockalign", (job, text) => (job.alignBytes = integers(job, job.alignBytes, text))],
  ["iodepth", (job, text) => (job.depth = parseInRange(text, 1, MAX_DEPTH))],
  ["ioengine", setEngine],
  ["numjobs", (job, text) => (job.clones = parseInRange(text, 1, MAX_CLONES))],
  ["offset", (job, text) => (job.offset = parseExtent(text, job.kbBase, 100))],
  ["offset_increment", (job, text) => (job.offsetIncrement = parseExtent(text, job.kbBase, 100))],
  ["size", (job, text) => (job.size = unlessZero(parseExtent(text, job.kbBase, 100)))],
  [
    "filesize",
    (job, text) =>
      (job.fileBytes = parseInteger(text.split(/[-:]/).at(-1) ?? "", job.kbBase) || undefined),
  ],
  ["nrfiles", (job, text) => (job.fileCount = parseInRange(text, 1, 1e9))],
  ["fill_device", (job, text) => parseFlag(text) && (job.size = { share: 1 })],
  ["io_size", (job, text) => (job.ioSize = unlessZero(parseExtent(text, job.kbBase, 1e6)))],
  ["number_ios", (job, text) => (job.maxRequests = parseInteger(text, job.kbBase) || Infinity)],
  ["loops", (job, text) => (job.loops = parseInRange(text, 1, 1e9))],
  ["startdelay", (job, text) => (job.startDelayNs = parseTimeNs(text))],
  ["ramp_time", (job, text) => (job.rampNs = parseTimeNs(text))],
  ["runtime", (job, text) => (job.runtimeNs = parseTimeNs(text) || Infinity)],
  ["steadystate", (job, text) => (job.steadyCriterion = parseCriterion(text, job.kbBase))],
  ["steadystate_duration", (job, text) => (job.steadyDurationNs = parseTimeNs(text))],
  ["steadystate_ramp_time", (job, text) => (job.steadyRampNs = parseTimeNs(text))],
  [
    "steadystate_check_interval",
    (job, text) => (job.steadyIntervalNs = parseTimeNs(text) || NS_PER_SECOND),
  ],
  ["time_based", (job, text) => (job.isTimeBased = parseFlag(text))],
  ["rate", (job, text) => (job.bytesPerSecond = integers(job, job.bytesPerSecond, text))],
  [
    "rate_iops",
    (job, text) => (job.requestsPerSecond = integers(job, job.requestsPerSecond, text)),
  ],
  [
    "rate_process",
    (job, text) => (job.isPoisson = oneOf(text, ["linear", "poisson"]) === "poisson"),
  ],
  ["thinktime", (job, text) => (job.thinkNs = parseTimeNs(text, "us"))],
  ["thinktime_blocks", (job, text) => (job.thinkAfterRequests = parseInRange(text, 1, 1e9))],
  ["fsync", (job, text) => (job.flushAfterWrites = parseInteger(text, job.kbBase))],
  ["end_fsync", (job, text) => (job.flushesAtEnd = parseFlag(text))],
  [
    "sync",
    (job, text) =>
      (job.forcesWrites = !/^(0|none)$/.test(
        oneOf(text || "1", ["0", "none", "1", "sync", "dsync"]),
      )),
  ],
  ["verify", (job, text) => (job.verifies = !/^(0|null)$/i.test(text))],
  ["do_verify", (job, text) => (job.readsBack = parseFlag(text))],
  ["buffer_compress_percentage", (job, text) => (job.compressPercent = parseInRange(text, 0, 100))],
  ["zero_buffers", (job, text) => parseFlag(text) && (job.compressPercent = 100)],
  ["randseed", (job, text) => (job.seed = parseInteger(text, job.kbBase))],
  ["stonewall", (job, text) => (job.waitsForEarlierJobs = parseFlag(text))],
  ["wait_for", (job, text) => (job.waitsFor = text)],
  ["kb_base", (job, text) => (job.kbBase = Number(oneOf(text, ["1000", "1024"])))],
]);

const ALIASES = new Map([
  ["readwrite", "rw"],
  ["blocksize", "bs"],
  ["blocksize_range", "bsrange"],
  ["ba", "blockalign"],
  ["io_limit", "io_size"],
  ["nr_files", "nrfiles"],
  ["fill_fs", "fill_device"],
  ["timeout", "runtime"],
  ["ss", "steadystate"],
  ["ss_dur", "steadystate_duration"],
  ["ss_ramp", "steadystate_ramp_time"],
  ["ss_interval", "steadystate_check_interval"],
  ["fdatasync", "fsync"],
  ["fsync_on_close", "end_fsync"],
  ["writefua", "sync"],
  ["wait_for_previous", "stonewall"],
]);

function expandEnvironment(text: string): string {
  return text.replace(/\$\{(\w+)\}/g, (_, name: string) => {
    const value = process.env[name];
    if (value !== undefined) return value.trim();
    throw new InputError(
      `the environment variable ${name} is not set. Set it, or write the value in.`,
    );
  });
}

export function readJobSpec(section: JobSection): JobSpec {
  const job = new JobSpec(section.name, section.place);
  // kb_base decides how the others are read, and the engine whether they matter, wherever they stand.
  const goesFirst = (name: string): number => Number(name === "kb_base" || name === "ioengine");
  for (const { name, value, place } of section.options.toSorted(
    (a, b) => goesFirst(b.name) - goesFirst(a.name),
  )) {
    const setter = SETTERS.get(ALIASES.get(name) ?? name);
    if (setter !== undefined) {
      locate(`${place}: ${name}`, () => setter(job, expandEnvironment(value ?? "")));
    } else if (concernsOnlyTheSystem(name)) {
      job.passedOver.add(name);
    } else {
      throw new InputError(
        `${place}: the option ${name} is not supported, and passing over it could change the I/O.` +
          `${didYouMean(name, SETTERS.keys())} Remove it to run the job without it.`,
      );
    }
  }
  return job;
}

/** The jobs, with what the `fio.` settings replace in them. */
export function withOverrides(specs: readonly JobSpec[], settings: HostSettings): JobSpec[] {
  const [bytes, readPercent, iops] = [
    settings["fio.bs"],
    settings["fio.rwmixread"],
    settings["fio.iops"],
  ];
  const hasMixed = specs.some(({ op }) => op === "mixed");
  return specs.map((spec) => {
    const job = Object.assign(new JobSpec(spec.name, spec.place), spec);
    if (bytes !== "job") setSizes(job, String(bytes));
    if (
      readPercent !== "job" &&
      (hasMixed ? job.op === "mixed" : job.op === Op.read || job.op === Op.write)
    )
      Object.assign(job, { op: "mixed", readPercent });
    if (iops !== "job")
      Object.assign(job, {
        bytesPerSecond: [0, 0, 0],
        requestsPerSecond: [iops, iops, iops],
        sharesRate: true,
      });
    return job;
  });
}
