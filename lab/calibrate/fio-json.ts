// fio's JSON output, from version 2.3 on, as it comes: with messages around it, and sometimes several in a file.
import { InputError } from "../../sim/errors";
import { KiB, NS_PER_US } from "../../sim/units";
import type { Speed } from "./types";

export type Fields = Readonly<Record<string, unknown>>;
export type Direction = "read" | "write" | "trim" | "mixed";

export interface DirectionFigures extends Speed {
  readonly bytesPerSecond: number;
  readonly requests: number;
}

/** One row of a result: a job, one of its clones, or with group_reporting a whole group. */
export interface Entry {
  readonly name: string;
  readonly group: number;
  readonly error: number;
  /** The global ones, and then its own. Undefined if fio did not print them. */
  readonly options: ReadonlyMap<string, string> | undefined;
  readonly directions: Partial<Record<Direction, DirectionFigures>>;
  readonly cpuShare: number;
  readonly cpuNs: number;
}

function fieldsOf(value: unknown): Fields {
  return typeof value === "object" && value !== null ? (value as Fields) : {};
}

function numberOf(value: unknown): number {
  return typeof value === "number" && Number.isFinite(value) ? value : 0;
}

/** Where the object that opens at `start` ends, or -1. */
function endOfObject(text: string, start: number): number {
  const tokens = /"(?:[^"\\\n]|\\.)*"|[{}]/g;
  tokens.lastIndex = start;
  for (let depth = 0, token = tokens.exec(text); token !== null; token = tokens.exec(text)) {
    depth += token[0] === "{" ? 1 : token[0] === "}" ? -1 : 0;
    if (depth === 0) return tokens.lastIndex;
  }
  return -1;
}

function documentsIn(text: string): Fields[] {
  return [
    ...text.matchAll(
      /\{\s*"(?:fio version|jobs|global options|client_stats|disk_util|time\w*)"\s*:/g,
    ),
  ]
    .reduce<[number, number][]>(
      (spans, { index }) =>
        index < (spans.at(-1)?.[1] ?? 0) ? spans : [...spans, [index, endOfObject(text, index)]],
      [],
    )
    .map(([start, end]) => {
      if (end < 0) throw new InputError("its JSON is cut short");
      // fio prints these for a figure of nothing.
      const json = text.slice(start, end).replace(/(?<=" ?: )-?(nan|inf)\b/g, "null");
      try {
        return fieldsOf(JSON.parse(json));
      } catch (error) {
        throw new InputError(`its JSON is damaged (${(error as Error).message})`);
      }
    });
}

/** In microseconds, which were fio's own unit before version 3. */
function latencyOf(direction: Fields, name: string): { meanUs: number; p99Us: number } {
  const isNs = `${name}_ns` in direction;
  const { mean, percentile, bins } = fieldsOf(direction[isNs ? `${name}_ns` : name]);
  const listed = Object.entries(fieldsOf(percentile)).find(([key]) => Number(key) === 99)?.[1];
  const p99 = numberOf(listed) || (isNs ? p99OfBins(fieldsOf(bins)) : 0);
  const perUs = isNs ? NS_PER_US : 1;
  return { meanUs: numberOf(mean) / perUs, p99Us: p99 / perUs };
}

function p99OfBins(bins: Fields): number {
  const rows = Object.entries(bins)
    .map(([ns, count]) => [Number(ns), numberOf(count)])
    .sort(([a], [b]) => a - b);
  let left = 0.99 * rows.reduce((sum, [, count]) => sum + count, 0);
  return rows.find(([, count]) => (left -= count) <= 0)?.[0] || 0;
}

function figuresOf(direction: Fields): DirectionFigures | undefined {
  const iops = numberOf(direction.iops);
  const bytesPerSecond = numberOf(direction.bw_bytes) || numberOf(direction.bw) * KiB;
  if (!(iops > 0 && bytesPerSecond > 0)) return undefined;
  const [submission, completion, whole] = ["slat", "clat", "lat"].map((name) =>
    latencyOf(direction, name),
  );
  const meanUs = whole.meanUs || (completion.meanUs && completion.meanUs + submission.meanUs);
  const p99Us = whole.p99Us || (completion.p99Us && completion.p99Us + submission.meanUs);
  return {
    iops,
    bytesPerSecond,
    requests: numberOf(direction.total_ios) || (iops * numberOf(direction.runtime)) / 1000,
    ...(meanUs > 0 && { meanUs }),
    ...(p99Us > 0 && { p99Us }),
  };
}

function entryOf(job: Fields, globals: unknown): Entry {
  const own = job["job options"];
  const rows = [globals, own].flatMap((options) => Object.entries(fieldsOf(options)));
  const cpuShare = (numberOf(job.usr_cpu) + numberOf(job.sys_cpu)) / 100;
  const directions = (["read", "write", "trim", "mixed"] as const)
    .map((name) => [name, figuresOf(fieldsOf(job[name]))])
    .filter(([, figures]) => figures !== undefined);
  return {
    name: String(job.jobname),
    group: numberOf(job.groupid),
    error: numberOf(job.error),
    options:
      rows.length === 0
        ? undefined
        : new Map(rows.map(([name, value]) => [name.toLowerCase(), String(value ?? "")])),
    directions: Object.fromEntries(directions),
    cpuShare,
    cpuNs: cpuShare * numberOf(job.job_runtime) * 1e6,
  };
}

/** A job with stats=0 leaves a row with no name. */
function jobsOf({ jobs, client_stats: clients }: Fields): Fields[] {
  const rows = jobs ?? clients;
  return (Array.isArray(rows) ? rows : [])
    .map(fieldsOf)
    .filter((job) => job.jobname !== undefined && job.jobname !== "All clients");
}

/** With --status-interval, each report has all that the last one had. */
function isOvertaken(document: Fields, next: Fields | undefined): boolean {
  const [job, later] = [jobsOf(document)[0], jobsOf(next ?? {})[0]];
  if (job === undefined || later === undefined || job.jobname !== later.jobname) return false;
  const startOf = (of: Fields, { elapsed }: Fields): number =>
    numberOf(of.timestamp) - numberOf(elapsed);
  return Math.abs(startOf(document, job) - startOf(next as Fields, later)) <= 1;
}

/** By run of fio. Throws an InputError whose message completes "Left out FILE, as". */
export function readRuns(text: string): Entry[][] {
  const documents = documentsIn(text);
  if (documents.length === 0)
    throw new InputError("it holds none of fio's JSON. Run fio with --output-format=json");
  const runs = documents
    .filter((document, index) => !isOvertaken(document, documents[index + 1]))
    .map((document) => jobsOf(document).map((job) => entryOf(job, document["global options"])))
    .filter((entries) => entries.length > 0);
  if (runs.length === 0) throw new InputError("it has no jobs");
  return runs;
}
