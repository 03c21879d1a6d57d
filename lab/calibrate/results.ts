// Rebuilds the jobs behind fio's results.
import { readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { readTextFile } from "../../host/files/text";
import { bypassesKernel, ownDepthOf } from "../../host/fio/fit-job";
import { parseJobFile } from "../../host/fio/job-file";
import type { JobSpec } from "../../host/fio/job-spec";
import { cannotChangeIo } from "../../host/fio/option-classes";
import { readJobSpecs } from "../../host/fio/options";
import { hasRate } from "../../host/fio/pacer";
import { Op } from "../../host/workloads/workload";
import { sumOf } from "../../ml/statistics";
import { InputError, printable, quote, withFile } from "../../sim/errors";
import { formatBytes, SECTOR_BYTES } from "../../sim/units";
import { type DirectionFigures, type Entry, readRuns } from "./fio-json";
import type { ComparedFigures } from "./types";

/** Where, for how long and with what bytes a job runs. A trial chooses these for itself. */
const PLACE_AND_TIME =
  /^(name|description|(io_|file)?size|io_limit|offset\w*|nrfiles|openfiles|file_service_type|runtime|timeout|time_based|ramp_time|loops|number_ios|startdelay|stonewall|wait_for\w*|new_group|exitall\w*|exit_what|steadystate\w*|ss(_\w+)?|fill_(device|fs)|end_fsync|fsync_on_close|\w+_buffers|buffer_\w+|dedupe_\w+|exec_p\w+run|norandommap|rand(repeat|seed)|rate_(iops_)?min|max_latency|namespace)$/;
const UNCACHED_ENGINES = /spdk|xnvme|io_uring_cmd|^sg$/;
const ENGINES_OF_NO_DRIVE = /^(null|nbd|rbd|rados|http|nfs|gfapi\w*|libhdfs|mmap)$/;
/** How far the requests in flight, by Little's law, may exceed what the options allow. */
const MOST_EXTRA_DEPTH_SHARE = 0.2;

export interface MeasuredJob {
  readonly name: string;
  /** Those that shape its requests, as lines of a job file. */
  readonly options: string;
  readonly spec: JobSpec;
  /** Of all its clones. */
  readonly depth: number;
  /** Each clone has a part of the drive, or a file, to itself. */
  readonly areClonesApart: boolean;
  /** Infinity for the whole drive. */
  readonly spanBytes: number;
  readonly isPaced: boolean;
  readonly usesKernel: boolean;
  /** The processor's time for each request, unless it went on polling an idle drive. */
  readonly coreNs: number | undefined;
  readonly figures: readonly (DirectionFigures & Pick<ComparedFigures, "op">)[];
}

/** Jobs that ran together. */
export interface Result {
  readonly name: string;
  readonly jobs: readonly MeasuredJob[];
  /** fio kept no options for one of them, so they were worked out from its figures. */
  readonly isGuessed: boolean;
}

type Options = ReadonlyMap<string, string>;

function isOn(options: Options | undefined, name: string): boolean {
  return options?.has(name) === true && options.get(name) !== "0";
}

function linesOf(options: Options, keeps: (name: string, value: string) => boolean): string {
  const kept = [...options].filter(([name, value]) => keeps(name, value));
  for (const [name, value] of kept)
    if (!/^[\w.-]+$/.test(name) || /[\n;#]/.test(value))
      throw new InputError(`its option ${quote(name)} cannot be one of fio's`);
  return kept.map(([name, value]) => (value === "" ? `${name}\n` : `${name}=${value}\n`)).join("");
}

function specOf(lines: string): JobSpec {
  try {
    return readJobSpecs(parseJobFile("job", `[job]\n${lines}`))[0];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      error.message.split("\n")[0].replace(/^job:\d+: |\.( Remove it.*)?$/g, ""),
    );
  }
}

function checkUsable({ error, options, directions }: Entry): Options {
  if (error !== 0) throw new InputError(`a job failed with error ${error}`);
  if (options === undefined)
    throw new InputError("it lacks its job's options, which fio prints from version 2.3 on");
  if (directions.trim !== undefined) throw new InputError("it trims, and no trim is fitted");
  if (Object.keys(directions).length === 0) throw new InputError("a job read and wrote nothing");
  const engine = options.get("ioengine") ?? "";
  if (ENGINES_OF_NO_DRIVE.test(engine))
    throw new InputError(`its engine, ${engine}, does not measure a drive`);
  if (!isOn(options, "direct") && options.get("buffered") !== "0" && !UNCACHED_ENGINES.test(engine))
    throw new InputError("without direct=1 it measures the host's page cache");
  const unrepeatable = ["read_iolog", "verify", "latency_target"].find((name) =>
    isOn(options, name),
  );
  if (unrepeatable !== undefined)
    throw new InputError(`with ${unrepeatable} its load is not the same throughout`);
  return options;
}

/** A mean of the clones' p99s is near enough, as they all ran the same load. */
function combined(clones: readonly DirectionFigures[]): DirectionFigures {
  const iops = sumOf(clones.map((clone) => clone.iops));
  const latencies = (["meanUs", "p99Us"] as const)
    .filter((key) => clones.every((clone) => clone[key] !== undefined))
    .map((key) => [key, sumOf(clones.map((clone) => (clone[key] as number) * clone.iops)) / iops]);
  return {
    iops,
    bytesPerSecond: sumOf(clones.map((clone) => clone.bytesPerSecond)),
    requests: sumOf(clones.map((clone) => clone.requests)),
    ...Object.fromEntries(latencies),
  };
}

function inFlightOf({ iops, meanUs = 0 }: DirectionFigures): number {
  return (iops * meanUs) / 1e6;
}

function jobOf(clones: readonly Entry[], options: Options): MeasuredJob {
  const shaping = linesOf(
    options,
    (name, value) => !PLACE_AND_TIME.test(name) && !cannotChangeIo(name, value),
  );
  const spec = specOf(shaping);
  const { size } = specOf(linesOf(options, (name) => name === "size" || name === "kb_base"));
  const isSplit = ["read", "write"].some((op) => op in clones[0].directions);
  const figures = (isSplit ? (["read", "write"] as const) : (["mixed"] as const)).flatMap((op) => {
    const own = clones.flatMap(({ directions }) => directions[op] ?? []);
    return own.length === 0 ? [] : { ...combined(own), op: op === "mixed" ? ("all" as const) : op };
  });
  const isPolling = clones[0].cpuShare > 0.9 && ownDepthOf(spec) < 32;
  const coreNs =
    sumOf(clones.map(({ cpuNs }) => cpuNs)) / sumOf(figures.map((one) => one.requests));
  const isWhole = size === undefined || ("share" in size && size.share >= 0.9);
  return {
    name: clones[0].name,
    // A job that names no engine has fio's synchronous default.
    options: `${spec.engine === undefined ? "ioengine=psync\n" : ""}${shaping}`,
    spec,
    depth: spec.clones * (spec.engine === undefined ? 1 : ownDepthOf(spec)),
    areClonesApart: options.has("offset_increment") || !options.has("filename"),
    spanBytes: isWhole ? Infinity : "bytes" in size ? size.bytes * spec.clones : 0,
    isPaced: hasRate(spec) || spec.thinkNs > 0,
    usesKernel: !bypassesKernel(spec.engine),
    coreNs: isPolling || !(coreNs > 0) || !Number.isFinite(coreNs) ? undefined : coreNs,
    figures,
  };
}

/** A group's row has the options of only its last job. A job that went the other way can be told from its figures. */
function withMissingJob(job: MeasuredJob, entry: Entry, options: Options): MeasuredJob[] {
  const { op } = job.spec;
  const ownOp = op === Op.read ? "read" : op === Op.write ? "write" : undefined;
  const stray = job.figures.find(
    (one) => ownOp !== undefined && one.op !== "all" && one.op !== ownOp,
  );
  const own = job.figures.filter((one) => one !== stray);
  const inFlight = sumOf(own.map(inFlightOf));
  if (
    own.length === 0 ||
    inFlight > (1 + MOST_EXTRA_DEPTH_SHARE) * job.depth + 0.5 ||
    (stray && !stray.meanUs)
  )
    throw new InputError(
      "it lacks the options of some of its jobs, as group_reporting keeps only one's",
    );
  if (stray === undefined) return [job];
  const sectors = Math.max(1, Math.round(stray.bytesPerSecond / stray.iops / SECTOR_BYTES));
  const guessed = new Map([
    ["ioengine", options.get("ioengine") ?? "libaio"],
    ["rw", `rand${stray.op}`],
    ["bs", String(sectors * SECTOR_BYTES)],
    ["iodepth", String(Math.max(1, Math.round(inFlightOf(stray))))],
  ]);
  const other = jobOf([{ ...entry, cpuNs: 0, directions: { [stray.op]: stray } }], guessed);
  return [other, { ...job, figures: own }];
}

function resultOf(name: string, entries: readonly Entry[]): Result {
  const jobs: MeasuredJob[] = [];
  let isGuessed = false;
  for (let first = 0; first < entries.length;) {
    const options = checkUsable(entries[first]);
    const count = isOn(options, "group_reporting") ? 1 : Number(options.get("numjobs")) || 1;
    const clones = entries
      .slice(first, first + count)
      .filter((one) => one.name === entries[first].name);
    clones.forEach(checkUsable);
    const found = withMissingJob(jobOf(clones, options), entries[first], options);
    if (clones.length < count && !entries.some((one) => isOn(one.options, "group_reporting")))
      throw new InputError(`it has ${clones.length} of a job's ${count} clones`);
    isGuessed ||= found.length > 1;
    jobs.push(...found);
    first += clones.length;
  }
  const staggered = entries.some(
    ({ options }) => options?.has("wait_for") || options?.has("startdelay"),
  );
  if (jobs.length > 1 && staggered) throw new InputError("its jobs did not all start together");
  return { name, jobs, isGuessed };
}

/** A stonewall starts a group and a stage, and new_group only a group. */
function stagesOf(entries: readonly Entry[]): Entry[][] {
  const stages: Entry[][] = [];
  for (const [index, entry] of entries.entries()) {
    const { options, group } = entry;
    const waits = isOn(options, "stonewall") || isOn(options, "wait_for_previous");
    if (
      index === 0 ||
      (group !== entries[index - 1].group && (waits || !isOn(options, "new_group")))
    )
      stages.push([]);
    stages.at(-1)?.push(entry);
  }
  return stages;
}

function filesIn(path: string): string[] {
  if (!withFile(path, () => statSync(path)).isDirectory()) return [path];
  const names = withFile(path, () => readdirSync(path)).filter((name) => /\.json$/i.test(name));
  if (names.length > 0) return names.sort().map((name) => join(path, name));
  throw new InputError(`${printable(path)}: it holds no .json file. Name fio's results.`);
}

/** Those that cannot be used are named in notices. */
export function readResults(paths: readonly string[]): { results: Result[]; notices: string[] } {
  const files = [...new Map(paths.flatMap(filesIn).map((path) => [resolve(path), path])).values()];
  const notices: string[] = [];
  const unlessFaulty = <Item>(name: string, read: () => Item[]): Item[] => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      notices.push(printable(`Left out ${name}, as ${error.message}.`));
      return [];
    }
  };
  const results = files.flatMap((path) => {
    const text = readTextFile(path);
    const isAlone = files.filter((other) => basename(other) === basename(path)).length === 1;
    const file = (isAlone ? basename(path) : path).replace(/\.json$/i, "");
    const stages = unlessFaulty(path, () => readRuns(text).flatMap(stagesOf));
    return stages.flatMap((stage, index) => {
      const isNamed = stages.filter((other) => other[0].name === stage[0].name).length === 1;
      const part =
        stages.length === 1 ? "" : `: ${stage[0].name}${isNamed ? "" : ` (${index + 1})`}`;
      return unlessFaulty(`${path}${part}`, () => [resultOf(`${file}${part}`, stage)]);
    });
  });
  return { results, notices };
}

/** What a job does, without its depth. */
export function describeLoad({ spec, figures, isPaced, usesKernel }: MeasuredJob): string {
  const ops =
    spec.op === "mixed" ? `${spec.readPercent}% reads` : spec.op === Op.read ? "reads" : "writes";
  const bytes =
    sumOf(figures.map((one) => one.bytesPerSecond)) / sumOf(figures.map((one) => one.iops));
  const size = formatBytes(Math.round(bytes / SECTOR_BYTES) * SECTOR_BYTES);
  const rateBytes = Math.max(...spec.bytesPerSecond);
  const rate = rateBytes > 0 ? ` at ${formatBytes(rateBytes)}/s` : isPaced ? ", paced" : "";
  return `${spec.isRandom ? "random" : "sequential"} ${size} ${ops}${rate}${usesKernel ? "" : " (SPDK)"}`;
}
