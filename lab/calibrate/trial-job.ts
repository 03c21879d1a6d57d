// A short run of a result's jobs.
import { Geometry } from "../../boards/flash/geometry";
import { autoBufferBytes } from "../../firmware/buffer/sizes";
import { chunkBytesOf } from "../../firmware/settings";
import { openFioJobs } from "../../host/catalog/languages";
import { Op } from "../../host/workloads/workload";
import { sumOf } from "../../ml/statistics";
import type { JobFigures } from "../../report/report";
import { shrunkForShortRun } from "../../rig/scale/short-run";
import type { Settings } from "../../rig/schema";
import { configure } from "../../rig/settings/configure";
import { GiB, KiB, MiB, roundUp } from "../../sim/units";
import type { Job, JobContext } from "../jobs/job";
import { resolveRun } from "../run/resolve";
import { runPlan } from "../run/run";
import type { Result } from "./results";
import type { Speed } from "./types";

/** What the quickest trial covers, if it can within `MOST_CHUNKS`. */
const LEAST_READS = 10_000;
const LEAST_WRITES = 600;
const LEAST_TURNS_OF_THE_QUEUE = 40;
const LEAST_WRITTEN_BYTES = 48 * MiB;
const MOST_CHUNKS = 50_000;
/** Enough groups for GC to have the spare that it should, with a few dozen pages in a block. */
const PAGES_PER_PLANE = 8192;
const BUFFERS_IN_RAMP = 4;
/** A drive in steady state starts with about two erased, and GC holds no write up until they are used. */
const GROUPS_IN_RAMP = 3;
/** A trial in steady state is this much longer, so that it spans several victims. */
const STEADY_EFFORT = 2;

export interface Trial {
  readonly jobs: readonly { readonly options: string; readonly clonesApart: number }[];
  /** As they were measured, which tells how long a trial should be. */
  readonly rates: { reads: number; writes: number; readBytes: number; writtenBytes: number };
  readonly depth: number;
  readonly precondition: "fill" | "steady";
  /** 1 is the quickest, on a small model. More is as much longer, and as near to full size as is practical. */
  readonly effort: number;
}

/** By job. */
export type TrialFigures = Record<"read" | "write" | "all", Speed>[];

export function trialOf(
  { jobs }: Result,
  precondition: Trial["precondition"],
  effort: number,
): Trial {
  const rates = { reads: 0, writes: 0, readBytes: 0, writtenBytes: 0 };
  for (const { figures, spec } of jobs) {
    for (const { op, iops, bytesPerSecond } of figures) {
      const ownShare = spec.op === "mixed" ? spec.readPercent / 100 : Number(spec.op === Op.read);
      const readShare = op === "all" ? ownShare : Number(op === "read");
      rates.reads += readShare * iops;
      rates.readBytes += readShare * bytesPerSecond;
      rates.writes += (1 - readShare) * iops;
      rates.writtenBytes += (1 - readShare) * bytesPerSecond;
    }
  }
  return {
    jobs: jobs.map(({ options, spec, areClonesApart }) => ({
      options,
      clonesApart: areClonesApart && !spec.isRandom ? spec.clones : 1,
    })),
    rates,
    depth: sumOf(jobs.map(({ depth }) => depth)),
    precondition,
    effort,
  };
}

/** A trickle of writes beside many reads would take long to fill the buffer, and is not held up by it. */
function isTrickle({ rates }: Trial): boolean {
  return rates.readBytes > 5 * rates.writtenBytes;
}

function lengthOf(trial: Trial, settings: Settings): { rampSeconds: number; seconds: number } {
  const { reads, writes, readBytes, writtenBytes } = trial.rates;
  const { planes, pageBytes } = new Geometry(settings);
  const size = settings["buffer.size"];
  const bufferBytes =
    size === "auto" ? autoBufferBytes(settings, planes, chunkBytesOf(settings, pageBytes)) : size;
  const timeFor = (amount: number, rate: number): number => (rate > 0 ? amount / rate : 0);
  const turnSeconds = trial.depth / (reads + writes);
  const mostSeconds = (MOST_CHUNKS * 4 * KiB) / (readBytes + writtenBytes);
  const wantedSeconds = Math.max(
    timeFor(LEAST_READS, reads),
    timeFor(LEAST_WRITES, writes),
    timeFor(LEAST_WRITTEN_BYTES, writtenBytes),
  );
  const effort = trial.effort * (trial.precondition === "steady" ? STEADY_EFFORT : 1);
  const fillSeconds = timeFor(BUFFERS_IN_RAMP * bufferBytes, writtenBytes);
  const seconds =
    effort *
    Math.max(
      Math.min(wantedSeconds, mostSeconds),
      (LEAST_TURNS_OF_THE_QUEUE * turnSeconds) / (writes > 0 ? 8 : 1),
    );
  return {
    rampSeconds: Math.max(
      4 * turnSeconds,
      seconds / 10,
      isTrickle(trial) ? Math.min(fillSeconds, seconds / 4) : fillSeconds,
    ),
    seconds,
  };
}

function jobFileOf({ jobs }: Trial, rampSeconds: number, seconds: number): string {
  const time = (value: number): string => `${Math.ceil(value * 1e6)}us`;
  const sections = jobs.map(({ options, clonesApart }, index) => {
    const share = `${Math.max(1, Math.floor(100 / clonesApart))}%`;
    const parts = clonesApart > 1 ? `size=${share}\noffset_increment=${share}\n` : "";
    return `[${index}]\n${options}${parts}`;
  });
  return `[global]\nfilename=/dev/drive\nnorandommap\ntime_based\nramp_time=${time(rampSeconds)}\nruntime=${time(seconds)}\n${sections.join("")}`;
}

function figuresOf({ host, latencyUs }: JobFigures): TrialFigures[number] {
  const speed = (op: "read" | "write" | "all", requests: number): Speed => ({
    iops: host.seconds > 0 ? requests / host.seconds : 0,
    meanUs: latencyUs[op].mean,
    p99Us: latencyUs[op].p99,
  });
  return {
    read: speed("read", host.reads),
    write: speed("write", host.writes),
    all: speed("all", host.reads + host.writes),
  };
}

async function runTrial(
  { name, options, extra: trial }: Job<Trial>,
  { budget, signal }: JobContext,
): Promise<TrialFigures> {
  const full = configure(options);
  const { precondition, effort, rates } = trial;
  const { rampSeconds, seconds } = lengthOf(trial, full.settings);
  const { planes, pageBytes } = new Geometry(full.settings);
  // A filled drive must not run out of erased flash, as the real one is taken not to have.
  const unagedBytes =
    (2 * (rampSeconds + seconds) * rates.writtenBytes) / full.settings["flash.overprovisioning"];
  const leastBytes = PAGES_PER_PLANE * planes * pageBytes;
  const small =
    precondition === "steady"
      ? shrunkForShortRun(full, leastBytes, effort > 1)
      : shrunkForShortRun(
          full,
          effort > 1 ? Infinity : Math.max(leastBytes, roundUp(unagedBytes, GiB)),
        );
  const groupBytes =
    planes * pageBytes * Number(small["flash.pages"] ?? full.settings["flash.pages"]);
  const settlingSeconds =
    precondition === "steady" && !isTrickle(trial)
      ? (GROUPS_IN_RAMP * groupBytes) / rates.writtenBytes
      : 0;
  const workload = openFioJobs(
    name,
    name,
    jobFileOf(trial, Math.max(rampSeconds, settlingSeconds), seconds),
  );
  const set = { ...options.set, ...small, "host.warming": "formula" };
  const { jobs } = await runPlan(
    resolveRun([workload], { ...options, set, precondition, signal }, { budget }),
  );
  return jobs.map(figuresOf);
}

export const trialJob = { name: "trialJob", file: __filename, perform: runTrial };
