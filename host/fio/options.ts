import { InputError, locate, quote } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { GiB } from "../../sim/units";
import { MAX_DEPTH } from "../settings";
import { Op } from "../workloads/workload";
import type { JobSection } from "./job-file";
import {
  type Extent,
  parseExtent,
  parseFlag,
  parseInRange,
  parseInteger,
  parseTimeNs,
} from "./values";

const MAX_CLONES = 4096;

/** A job's options, with fio's defaults. */
export class JobSpec {
  /** "mixed" draws reads and writes by `readPercent`. */
  op: Op | "mixed" = Op.read;
  isRandom = false;
  readPercent = 50;
  /** By Op: read, write, trim. */
  blockBytes = [4096, 4096, 4096];
  depth = 1;
  hasSynchronousEngine = false;
  clones = 1;
  offset: Extent = { bytes: 0 };
  size: Extent | undefined = undefined;
  ioSize: Extent | undefined = undefined;
  maxRequests = Infinity;
  loops = 1;
  runtimeNs = Infinity;
  isTimeBased = false;
  hasRandomMap = true;
  seed = 0;
  waitsForEarlierJobs = false;
  kbBase = 1024;
  readonly passedOver = new Set<string>();

  constructor(
    readonly name: string,
    readonly place: string,
  ) {}
}

const MODES = new Map<string, [JobSpec["op"], boolean]>([
  ["read", [Op.read, false]],
  ["write", [Op.write, false]],
  ["trim", [Op.trim, false]],
  ["rw", ["mixed", false]],
  ["readwrite", ["mixed", false]],
  ["randread", [Op.read, true]],
  ["randwrite", [Op.write, true]],
  ["randtrim", [Op.trim, true]],
  ["randrw", ["mixed", true]],
]);

const SYNCHRONOUS_ENGINES = ["sync", "psync", "vsync", "pvsync", "pvsync2", "mmap"];

function setMode(job: JobSpec, text: string): void {
  const mode = MODES.get(text.toLowerCase());
  if (mode === undefined)
    throw new InputError(`${quote(text)} is not one of ${[...MODES.keys()].join(", ")}.`);
  [job.op, job.isRandom] = mode;
}

/** "8k,32k" is 8k for reads and 32k for writes and trims; an empty part keeps its default. */
function setBlockSizes(job: JobSpec, text: string): void {
  const parts = text.split(",").map((part) => part.trim());
  if (text === "" || parts.length > 3)
    throw new InputError("give a size, or one each for reads, writes and trims.");
  job.blockBytes = job.blockBytes.map((current, op) => {
    const part = parts[Math.min(op, parts.length - 1)];
    return part === "" ? current : parseInRange(part, 1, GiB, job.kbBase);
  });
}

/** To fio, a size or limit of zero means that none is set. */
function unlessZero(extent: Extent): Extent | undefined {
  return ("bytes" in extent ? extent.bytes : extent.share) === 0 ? undefined : extent;
}

type Setter = (job: JobSpec, text: string) => void;

const SETTERS = new Map<string, Setter>([
  ["rw", setMode],
  ["rwmixread", (job, text) => (job.readPercent = parseInRange(text, 0, 100))],
  ["rwmixwrite", (job, text) => (job.readPercent = 100 - parseInRange(text, 0, 100))],
  ["bs", setBlockSizes],
  ["iodepth", (job, text) => (job.depth = parseInRange(text, 1, MAX_DEPTH))],
  [
    "ioengine",
    (job, text) => (job.hasSynchronousEngine = SYNCHRONOUS_ENGINES.includes(text.toLowerCase())),
  ],
  ["numjobs", (job, text) => (job.clones = parseInRange(text, 1, MAX_CLONES))],
  ["offset", (job, text) => (job.offset = parseExtent(text, job.kbBase, 100))],
  ["size", (job, text) => (job.size = unlessZero(parseExtent(text, job.kbBase, 100)))],
  ["io_size", (job, text) => (job.ioSize = unlessZero(parseExtent(text, job.kbBase, 1e6)))],
  ["number_ios", (job, text) => (job.maxRequests = parseInteger(text, job.kbBase) || Infinity)],
  ["loops", (job, text) => (job.loops = parseInRange(text, 1, 1e9))],
  ["runtime", (job, text) => (job.runtimeNs = parseTimeNs(text) || Infinity)],
  ["time_based", (job, text) => (job.isTimeBased = parseFlag(text))],
  ["norandommap", (job, text) => (job.hasRandomMap = !parseFlag(text))],
  ["randseed", (job, text) => (job.seed = parseInteger(text, job.kbBase))],
  ["stonewall", (job, text) => (job.waitsForEarlierJobs = parseFlag(text))],
  ["kb_base", (job, text) => (job.kbBase = parseInRange(text, 1000, 1024) === 1000 ? 1000 : 1024)],
]);

const ALIASES = new Map([
  ["readwrite", "rw"],
  ["blocksize", "bs"],
  ["io_limit", "io_size"],
  ["timeout", "runtime"],
  ["wait_for_previous", "stonewall"],
]);

/** These concern files, processes or fio's own output, and leave the requests as they are. */
const OPERATING_SYSTEM_OPTIONS = new Set(
  `name description filename directory direct buffered thread group_reporting new_group invalidate
  randrepeat allrandrepeat fallocate fadvise_hint create_on_open unlink overwrite allow_file_create
  allow_mounted_write cpus_allowed cpus_allowed_policy cpumask nice prio prioclass numa_cpu_nodes
  numa_mem_policy mem iomem iomem_align hipri fixedbufs registerfiles sqthread_poll io_submit_mode
  gtod_reduce clocksource disable_lat disable_clat disable_slat disable_bw disk_util percentile_list
  lat_percentiles clat_percentiles write_bw_log write_lat_log write_iops_log log_avg_msec
  per_job_logs refill_buffers`.split(/\s+/),
);

export function readJobSpec(section: JobSection): JobSpec {
  const job = new JobSpec(section.name, section.place);
  // kb_base decides how the others are read, wherever it stands.
  const lines = section.options.toSorted(
    (a, b) => +(b.name === "kb_base") - +(a.name === "kb_base"),
  );
  for (const { name, value, place } of lines) {
    const setter = SETTERS.get(ALIASES.get(name) ?? name);
    if (setter !== undefined) {
      locate(`${place}: ${name}`, () => setter(job, value ?? ""));
    } else if (OPERATING_SYSTEM_OPTIONS.has(name)) {
      job.passedOver.add(name);
    } else {
      throw new InputError(
        `${place}: the option ${name} is not supported, and passing over it could change the I/O.` +
          `${didYouMean(name, SETTERS.keys())} Remove it, or use one of ${[...SETTERS.keys()].join(", ")}.`,
      );
    }
  }
  return job;
}
