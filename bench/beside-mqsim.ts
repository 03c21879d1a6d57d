import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { formatCount } from "../sim/units";
import {
  describeUsage,
  measureNandlab,
  medianOf,
  ratiosOf,
  REFERENCE,
  repeat,
  REPEATS,
  type Usage,
} from "./measure";
import { measureMqsim } from "./mqsim";
import { writeTrace } from "./synthetic-trace";

const mqsim = process.env.MQSIM ? resolve(process.env.MQSIM) : undefined;

export function replay(directory: string): void {
  const requests = 2_000_000;
  const rate = (usage: Usage): string =>
    `${formatCount(requests / usage.cpuSeconds)} requests per CPU second`;
  console.log("2M random 8 KiB requests from a trace, on reference with bare");
  writeTrace(join(directory, "2m.trace"), requests);
  // Taking turns exposes both to the same drift in the machine's speed.
  const pairs = Array.from({ length: REPEATS }, () => ({
    ours: measureNandlab(["2m.trace", ...REFERENCE], directory),
    theirs:
      mqsim === undefined
        ? []
        : [measureMqsim(mqsim, "2m.trace", { blocks: 256, pages: 64 }, directory)],
  }));
  const ours = medianOf(pairs.map((pair) => pair.ours));
  const { host, latencyUs } = ours.report;
  const meanUs = (host.reads * latencyUs.read.mean + host.writes * latencyUs.write.mean) / requests;
  console.log(
    `  nandlab  ${describeUsage(ours)}: ${rate(ours)}; mean latency ${meanUs.toFixed(0)} us`,
  );
  if (mqsim === undefined)
    return console.log("  Set MQSIM to its binary to measure MQSim beside it.");
  const theirs = medianOf(pairs.flatMap((pair) => pair.theirs));
  if (theirs.requests !== requests) throw new Error(`MQSim served ${theirs.requests} requests`);
  console.log(
    `  MQSim    ${describeUsage(theirs)}: ${rate(theirs)}; mean latency ${theirs.meanLatencyUs} us`,
  );
  console.log(`  nandlab is ${(theirs.cpuSeconds / ours.cpuSeconds).toFixed(2)} times as fast`);
}

export function startUp(directory: string): void {
  console.log("One read on a 512 GiB drive (reference, with 2,048 blocks of 256 pages a plane)");
  writeFileSync(join(directory, "one.trace"), "1000 0 4096 16 1\n");
  const shape = ["--set", "flash.blocks=2048", "--set", "flash.pages=256"];
  const ours = repeat(() => measureNandlab(["one.trace", ...REFERENCE, ...shape], directory));
  console.log(`  nandlab  ${describeUsage(ours)}`);
  if (mqsim === undefined) return;
  const theirs = repeat(() =>
    measureMqsim(mqsim, "one.trace", { blocks: 2048, pages: 256 }, directory),
  );
  console.log(`  MQSim    ${describeUsage(theirs)}`);
  const [time, memory] = ratiosOf(ours, theirs).map((ratio) => (100 * ratio).toFixed(0));
  console.log(`  nandlab takes ${time}% of its time, and ${memory}% of its memory`);
}
