import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { record, type Recording, sliceRecording } from "../host/traces/recording";
import { planAlone } from "../lab/inspect/inspect";
import { lazily } from "../sim/lazily";
import type { Random } from "../sim/random";
import { finish } from "../sim/steps";
import { SECTOR_BYTES } from "../sim/units";

export function tracePath(name: string): string {
  return resolve(process.env.TRACES ?? "../shared/data/traces", name);
}

/** Latencies of real drives. */
export const REPLAYED = [
  "replayed/tencent.cut.per_50k.most_rand_iops.537.trace",
  "replayed/tencent.cut.per_50k.rw_60_40.490.trace",
];

/** All those that have 7,000 requests or so, and both reads and writes. */
export const MIXED_TRACES = [
  "ascii5/DTRS100M.trace",
  "ascii5/MSN-FS-30s-ms.trace",
  "ascii5/tpcc-small.trace",
  "blkparse/ycsb-ext4.txt",
  "cloudphysics/cloudPhysicsIO.us.csv",
  "fiu/cheetah.2.10k.blkparse",
  "heimdall/msr.cut.per_10k.most_thpt_rand_iops.1006.trace",
  "heimdall/msr.cut.per_10k.rw_20_80.105.trace",
  "msr/hm_0.part.csv",
  ...REPLAYED,
];

export const scratchDirectory = lazily(() => {
  const directory = mkdtempSync(join(tmpdir(), "nandlab-study-"));
  process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
  return directory;
});

const recordings = new Map<string, Recording>();

/** Up to `requests` in a row, from a random place in the trace. */
export function drawExcerpt(name: string, requests: number, random: Random): Recording {
  const whole =
    recordings.get(name) ?? finish(record(planAlone(tracePath(name), {}).plan, Infinity, Infinity));
  recordings.set(name, whole);
  const first = random.below(Math.max(1, whole.bytes.length - requests));
  return sliceRecording(whole, first, first + requests);
}

let written = 0;

/** As a trace file, with its times scaled so that it lasts `lengthNs`. */
export function writeExcerpt(name: string, excerpt: Recording, lengthNs: number): string {
  const { timesNs, offsetsBytes, bytes, areWrites } = excerpt;
  const path = join(scratchDirectory(), `${basename(name)}.${written++}.csv`);
  const stretch = lengthNs / Math.max(1, timesNs[timesNs.length - 1]);
  const rows = timesNs.map((timeNs, row) =>
    [
      Math.round(timeNs * stretch),
      areWrites[row] === 1 ? "W" : "R",
      offsetsBytes[row],
      Math.max(SECTOR_BYTES, bytes[row]),
    ].join(),
  );
  writeFileSync(path, `time,op,offset,size\n${rows.join("\n")}\n`);
  return path;
}

/** How to read what `writeExcerpt` wrote. */
export const EXCERPT_SETTINGS = {
  "trace.timeUnit": "ns",
  "trace.addressUnit": "bytes",
  "trace.sizeUnit": "bytes",
};

export function shuffled<Item>(items: readonly Item[], random: Random): Item[] {
  const left = [...items];
  return items.map(() => left.splice(random.below(left.length), 1)[0]);
}
