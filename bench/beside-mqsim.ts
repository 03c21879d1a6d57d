import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describeUsage, inPairs, measureNandlab, REFERENCE, repeat } from "./measure";
import { measureMqsim, type PlaneShape } from "./mqsim";
import { writeTrace } from "./synthetic-trace";

const mqsim = process.env.MQSIM ? resolve(process.env.MQSIM) : undefined;

function beside(trace: string, shape: PlaneShape, directory: string): void {
  const set = ["--set", `flash.blocks=${shape.blocks}`, "--set", `flash.pages=${shape.pages}`];
  const measureOurs = (): ReturnType<typeof measureNandlab> =>
    measureNandlab([trace, ...REFERENCE, ...set], directory);
  if (mqsim === undefined) {
    console.log(`  nandlab  ${describeUsage(repeat(measureOurs))}`);
    return console.log("  Set MQSIM to its binary to measure MQSim beside it.");
  }
  const [{ report }, theirs] = inPairs(measureOurs, "MQSim", () =>
    measureMqsim(mqsim, trace, shape, directory),
  );
  if (theirs.requests !== report.host.reads + report.host.writes)
    throw new Error(`MQSim served ${theirs.requests} requests`);
  console.log(
    `  mean latency: ${report.latencyUs.all.mean.toFixed(0)} us, and MQSim's ${theirs.meanLatencyUs} us`,
  );
}

export function replay(directory: string): void {
  console.log("2M random 8 KiB requests from a trace, on reference with bare");
  writeTrace(join(directory, "2m.trace"), 2_000_000);
  beside("2m.trace", { blocks: 256, pages: 64 }, directory);
}

export function startUp(directory: string): void {
  console.log("One read on a 512 GiB drive (reference, with 2,048 blocks of 256 pages a plane)");
  writeFileSync(join(directory, "one.trace"), "1000 0 4096 16 1\n");
  beside("one.trace", { blocks: 2048, pages: 256 }, directory);
}
