// Real fio runs drawn jobs on scratch files and logs its requests. Ours must be the same.
import { expect } from "chai";
import { spawnSync } from "node:child_process";
import {
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Random } from "../../sim/random";
import { KiB, roundUp } from "../../sim/units";
import { directoryWith, fileWith } from "../support/files";
import { drawJob, DRIVE_BYTES } from "../support/fio-draws";
import { plannerOf, requestsOfPlan } from "../support/requests";
import { seeded } from "../support/seeded";

const { seed, numRuns } = seeded(500);
const BATCH_JOBS = 25;
/** A loaded machine can delay fio, so a job whose timing disagrees is run again. */
const TIMING_TRIES = 6;
const OPS = {
  read: "read",
  write: "write",
  forcedWrite: "write",
  trim: "trim",
  flush: "flush",
  sync: "flush",
  datasync: "flush",
};

function linesOf(options) {
  return Object.entries(options).map(([name, value]) => `${name}=${value}`);
}

function runFio(directory, lines) {
  writeFileSync(
    join(directory, "all.fio"),
    ["[global]", "thread", "disk_util=0", "create_fsync=0", "invalidate=0", ...lines, ""].join(
      "\n",
    ),
  );
  const { error, stderr, signal } = spawnSync("fio", ["all.fio"], {
    cwd: directory,
    encoding: "utf8",
    timeout: 100_000,
  });
  if (error !== undefined) throw error;
  return `${signal ?? ""} ${stderr}`;
}

/** The requests in a log, with each file's offsets from the place that `baseOf` gives it. */
function readLog(path, baseOf = () => 0) {
  const rows = existsSync(path)
    ? readFileSync(path, "utf8")
        .split("\n")
        .map((line) => line.split(" "))
    : [];
  return rows
    .filter((fields) => fields.length === 5 && fields[2] in OPS)
    .map(([timeUs, file, action, offset, bytes]) => ({
      op: OPS[action],
      offset: OPS[action] === "flush" ? 0 : baseOf(file) + Number(offset),
      bytes: Number(bytes),
      timeNs: 1000 * Number(timeUs),
    }));
}

/** One fio process runs all the jobs, each on files of its own. */
function fioRequests(jobs) {
  const directory = directoryWith();
  const sections = jobs.flatMap(({ options, isLone }, index) => {
    if (isLone) {
      writeFileSync(join(directory, `j${index}.0.0`), "");
      truncateSync(join(directory, `j${index}.0.0`), DRIVE_BYTES);
    }
    return [`[j${index}]`, ...linesOf(options), `write_iolog=${index}.log`, "verify_state_save=0"];
  });
  const complaints = runFio(directory, sections);
  const logs = jobs.map((job, index) => {
    const bases = new Map();
    let endBytes = 0;
    for (const name of readdirSync(directory)
      .filter((file) => file.startsWith(`j${index}.`))
      .sort()) {
      bases.set(name, endBytes);
      endBytes += roundUp(statSync(join(directory, name)).size, 4 * KiB);
    }
    const requests = readLog(join(directory, `${index}.log`), (file) => bases.get(file));
    // A shift register has one seed that it cannot start from, and fio's seeds go by a job's place.
    if (requests.length === 0 && complaints.includes("LFSR") && index > 0)
      return fioRequests([job])[0];
    expect(requests.length, `fio did not run j${index}: ${complaints}`).to.be.above(0);
    return requests;
  });
  rmSync(directory, { recursive: true });
  return logs;
}

function ourRequests(plan) {
  return requestsOfPlan(plan).map((request) => ({ ...request, op: OPS[request.op] }));
}

function measuresOf(requests, { options }) {
  const moves = requests.filter(({ op }) => op !== "flush");
  const measures = { flushes: requests.length - moves.length };
  for (const op of ["read", "write", "trim"]) {
    const own = moves.filter((request) => request.op === op);
    const sectors = new Set();
    for (const { offset, bytes } of own)
      for (let at = offset; at < offset + bytes; at += 512) sectors.add(at);
    measures[`${op}s`] = own.length;
    measures[`${op} bytes`] = own.reduce((sum, { bytes }) => sum + bytes, 0);
    measures[`${op} sectors covered`] = sectors.size;
  }
  measures.bytes = moves.reduce((sum, { bytes }) => sum + bytes, 0);
  measures["mean offset"] = moves.reduce((sum, { offset }) => sum + offset / moves.length, 0) | 0;
  const list = requests.map(({ op, offset, bytes }) => `${op[0]}${offset / KiB}+${bytes / KiB}`);
  // Clones run side by side, in no fixed order.
  if (options.numjobs > 1)
    return {
      ...measures,
      "mean offset": Math.round(measures["mean offset"] / 512),
      list: list.sort().join(" "),
    };
  // A loop that goes in the same order as the last repeats its steps.
  const steps = moves
    .slice(2)
    .map(({ offset }, at) => `${moves[at].offset} ${moves[at + 1].offset} ${offset}`);
  // fio evens out the first few directions of a mixed job, so there only offsets that ignore the direction repeat.
  const isComparable =
    !/^(rand)?rw/.test(options.rw) ||
    (options.rw === "randrw" && /^\d+k$/.test(options.bs) && !options.percentage_random);
  const repeated = isComparable ? steps.length - new Set(steps).size : 0;
  return { ...measures, "steps repeated": repeated, list: list.join(" ") };
}

/**
 * The random numbers differ, so ours are drawn with several seeds. A measure that is the same for
 * all of them must be exactly fio's. For any other, fio's must be within five deviations of their mean.
 */
function disagreements(job, theirs, seeds) {
  const ours = Array.from({ length: seeds }, (_, index) =>
    measuresOf(ourRequests(job.planFor(index + 1)), job),
  );
  return Object.entries(measuresOf(theirs, job)).flatMap(([name, value]) => {
    const values = ours.map((measures) => measures[name]);
    if (values.includes(value)) return [];
    // Where a pass ends among sizes that differ by direction moves the total by a request.
    if (
      name === "bytes" &&
      /,/.test(job.options.bs) &&
      /^(rand)?rw/.test(job.options.rw) &&
      values.some((one) => Math.abs(one - value) <= parseInt(job.options.bs) * KiB)
    )
      return [];
    // A shift register's first loop starts one step before its later ones.
    if (
      name === "steps repeated" &&
      job.options.random_generator === "lfsr" &&
      values.some((one) => Math.abs(one - value) <= 4)
    )
      return [];
    if (new Set(values).size === 1) return `${name}: fio ${value}, ours ${values[0]}`;
    if (name === "list") return [];
    const mean = values.reduce((sum, one) => sum + one) / seeds;
    const deviation = Math.sqrt(values.reduce((sum, one) => sum + (one - mean) ** 2, 0) / seeds);
    return Math.abs(value - mean) <= 5 * deviation
      ? []
      : `${name}: fio ${value}, ours ${mean} ± ${deviation}`;
  });
}

/** Load only makes fio late, and after a rate it catches up. So compare its least lateness early and late in the job. */
function keepsPace(job, theirs) {
  const ours = ourRequests(job.planFor(1));
  if (job.options.thinktime !== undefined) {
    const pausesOf = (requests) =>
      requests
        .filter(({ op }) => op !== "flush")
        .flatMap(({ timeNs }, at, all) =>
          at > 0 && timeNs - all[at - 1].timeNs > 55e6 ? [at] : [],
        );
    const [ourPauses, theirPauses] = [ours, theirs].map(pausesOf);
    const shared = Math.min(
      ...[ours, theirs].map((all) => all.filter(({ op }) => op !== "flush").length),
    );
    return (
      String(ourPauses.filter((at) => at < shared)) ===
      String(theirPauses.filter((at) => at < shared))
    );
  }
  const [ourTimes, theirTimes] = [ours, theirs].map((requests) => {
    const paced = requests.filter(({ op }) => op === requests[0].op);
    return paced.flatMap(({ bytes, timeNs }) => [timeNs, ...Array(bytes / 512 - 1).fill(Infinity)]);
  });
  const sectors = Math.min(ourTimes.length, theirTimes.length);
  const nsPerSector = ourTimes.findLast(Number.isFinite) / ourTimes.findLastIndex(Number.isFinite);
  const latenessNs = theirTimes
    .slice(0, sectors)
    .map((timeNs, sector) => timeNs - sector * nsPerSector);
  const driftNs =
    Math.min(...latenessNs.slice((2 * sectors) / 3)) -
    Math.min(...latenessNs.slice(0, sectors / 3));
  return Math.abs(driftNs) < 0.05 * sectors * nsPerSector;
}

/** Jobs that meet a difference which the manual lists are drawn again. */
function drawJobs(count, random) {
  const jobs = [];
  while (jobs.length < count) {
    const job = drawJob(random);
    const planFor = plannerOf(
      fileWith("job.fio", ["[j]", ...linesOf(job.options)].join("\n")),
      {},
      DRIVE_BYTES,
    );
    if (!planFor(1).notices.some((notice) => notice.includes("differs from fio")))
      jobs.push({ ...job, planFor });
  }
  return jobs;
}

describe("drawn jobs agree with fio", () => {
  for (let first = 0; first < numRuns; first += BATCH_JOBS) {
    it(`jobs ${first + 1} to ${first + BATCH_JOBS}, of seed ${seed}`, () => {
      const jobs = drawJobs(BATCH_JOBS, new Random(seed, `fio jobs ${first}`));
      const faults = fioRequests(jobs).flatMap((theirs, index) => {
        const job = jobs[index];

        // A rare outcome needs more seeds to show up.
        let found = disagreements(job, theirs, 8);
        if (found.length > 0) found = disagreements(job, theirs, 400);
        for (
          let tries = 1, log = theirs;
          job.isPaced && found.length === 0 && !keepsPace(job, log);
          tries++
        ) {
          if (tries === TIMING_TRIES) found = ["its pace"];
          else [log] = fioRequests([job]);
        }
        return found.length === 0
          ? []
          : `${linesOf(job.options).join(" ")}\n  ${found.map((text) => text.slice(0, 300)).join("\n  ")}`;
      });
      expect(faults.length, `\n${faults.join("\n")}\n`).to.equal(0);
    });
  }
});

describe("jobs that depend on time or on each other agree with fio", () => {
  const countOf = (requests, op) => requests.filter((request) => request.op === op).length;
  const near = (ours, theirs, share) => Math.abs(ours - theirs) <= share * ours;
  const spanNs = (requests) => requests.at(-1).timeNs - requests[0].timeNs;
  /** Early on, since the job that ends last has the drive to itself. */
  const writesPerRead = (requests) => {
    const early = requests.filter(({ timeNs }) => timeNs < 350e6);
    return countOf(early, "write") / countOf(early, "read");
  };
  const checks = {
    "[a] rw=randrw size=1m rate_iops=,100 thinktime=200 time_based runtime=500ms": (ours, theirs) =>
      near(countOf(ours, "write"), countOf(theirs, "write"), 0.1) &&
      [ours, theirs].every(
        (requests) => countOf(requests, "read") > 3 * countOf(requests, "write"),
      ),
    "[a] rw=randrw rwmixread=90 size=1m rate_iops=100,300 time_based runtime=500ms": (
      ours,
      theirs,
    ) => ["read", "write"].every((op) => near(countOf(ours, op), countOf(theirs, op), 0.1)),
    "[global] size=1m time_based runtime=500ms flow_sleep=500 [a] flow=1 [b] rw=write flow=4 rate_iops=800":
      (ours, theirs) => near(writesPerRead(ours), writesPerRead(theirs), 0.1),
    "[global] exitall rate_iops=100 [a] size=200k [b] rw=write size=1m": (ours, theirs) =>
      countOf(ours, "read") === countOf(theirs, "read") &&
      near(countOf(ours, "write"), countOf(theirs, "write"), 0.2),
    "[a] rw=write size=1m bsrange=4k-16k rate_iops=500": (ours, theirs) =>
      near(spanNs(ours), spanNs(theirs), 0.1),
  };
  for (const [text, agrees] of Object.entries(checks)) {
    it(text, () => {
      const ours = ourRequests(
        plannerOf(fileWith("job.fio", text.replaceAll(" ", "\n")), {}, DRIVE_BYTES)(1),
      );
      const theirs = () => {
        const directory = directoryWith();
        runFio(directory, text.replace(/\[([ab])\]/g, "[$1] write_iolog=$1.log").split(" "));
        return ["a", "b"].flatMap((name) => readLog(join(directory, `${name}.log`)));
      };
      expect(Array.from({ length: TIMING_TRIES }).some(() => agrees(ours, theirs()))).to.equal(
        true,
      );
    });
  }
});
