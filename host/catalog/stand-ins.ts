import { exponential, zipfRanks } from "../../sim/distributions";
import { Permutation } from "../../sim/permutation";
import { Random } from "../../sim/random";
import { KiB, NS_PER_MS, NS_PER_SECOND } from "../../sim/units";
import { type TimedSource, TracePlan } from "../traces/trace-workload";
import { type Course, Op, type Target, type Workload } from "../workloads/workload";

const BLOCK_BYTES = 4 * KiB;
const USUAL_LENGTH_NS = 60 * NS_PER_SECOND;
const ZIPF_THETA = 0.9;
/** The share of the time that a bursty profile spends in its bursts. */
const BURST_SHARE = 0.1;

export interface TrafficProfile {
  readonly writeShare: number;
  readonly meanGapNs: number;
  readonly meanBytes: number;
  /** With it, requests come in bursts of about this many. */
  readonly burstRequests?: number;
  /** With it, it ends after this share of `trace.to`. */
  readonly lengthShare?: number;
}

/** The paper's volume must be what was written: as all traffic, it would make WEB_2's mean request 158 bytes. */
function fromTable(
  volumeGb: number,
  requests: number,
  writePercent: number,
  gapMs: number,
): TrafficProfile {
  return {
    writeShare: writePercent / 100,
    meanGapNs: gapMs * NS_PER_MS,
    meanBytes: (volumeGb * 1e9) / ((requests * writePercent) / 100),
  };
}

/** Table I of the RLAlloc paper, which describes eight MSR Cambridge volumes. */
export const MSR_PROFILES: Readonly<Record<string, TrafficProfile>> = {
  mds0: fromTable(7.72, 1.21e6, 88.11, 0.4962),
  prn1: fromTable(2.27, 1.12e6, 24.66, 0.535),
  proj3: fromTable(2.75, 2.24e6, 5.18, 0.2691),
  rsrch0: fromTable(11.34, 1.43e6, 90.68, 0.4217),
  src1: fromTable(1.82, 4.57e6, 4.74, 0.126),
  stg0: fromTable(15.82, 2.03e6, 84.81, 0.2976),
  ts0: fromTable(11.89, 1.8e6, 82.42, 0.385),
  web2: fromTable(0.82, 5.18e6, 0.75, 0.116),
};

/** Poisson arrivals, geometric sizes and Zipfian places, none of which the table gives. */
function generate(
  name: string,
  { writeShare, meanGapNs, meanBytes, burstRequests, lengthShare = 1 }: TrafficProfile,
  { settings, seed, tenant, capacityBytes, scale = 1 }: Target,
  course?: Course,
): TimedSource {
  const random = new Random(seed, `${name} ${tenant}`);
  const blocks = Math.floor(capacityBytes / BLOCK_BYTES);
  const rank = zipfRanks(Math.floor(blocks * scale), ZIPF_THETA, random);
  const scatter = new Permutation(blocks, random);
  const rate = settings["trace.rate"];
  const wholeNs = settings["trace.to"] === "end" ? USUAL_LENGTH_NS : settings["trace.to"];
  const lengthNs = (lengthShare * wholeNs) / rate;
  const blocksPerDeviate = -1 / Math.log(1 - Math.min(1, BLOCK_BYTES / meanBytes));
  const gapInMeans = (): number => {
    if (burstRequests === undefined) return exponential(random);
    const pauses = random.fraction() * burstRequests < 1;
    return exponential(random) * (BURST_SHARE + (pauses ? (1 - BURST_SHARE) * burstRequests : 0));
  };
  let startNs = 0;
  const source = {
    timeNs: 0,
    op: Op.read,
    offsetBytes: 0,
    bytes: 0,
    shareRead: 0,
    describe: () => [],
    next: (): boolean => {
      const timeNs = source.timeNs + (gapInMeans() * meanGapNs) / rate;
      if (course?.isWarmingUp === true) startNs = timeNs;
      if (timeNs - startNs >= lengthNs) return false;
      const count = Math.min(blocks, 1 + Math.floor(blocksPerDeviate * exponential(random)));
      source.timeNs = timeNs;
      source.shareRead = (timeNs - startNs) / lengthNs;
      source.op = random.fraction() < writeShare ? Op.write : Op.read;
      source.bytes = count * BLOCK_BYTES;
      const block = scatter.at(Math.floor(rank() / scale));
      source.offsetBytes = Math.min(block, blocks - count) * BLOCK_BYTES;
      return true;
    },
  };
  return source;
}

export function standIn(name: string, profile: TrafficProfile): Workload {
  const notice =
    "Synthetic: it has only its original's write share, mean gap and mean size. trace.to and trace.rate set its length and pace.";
  return {
    name,
    format: "built-in",
    isSkewed: true,
    isStandIn: true,
    plan: (target) =>
      new TracePlan((course) => generate(name, profile, target, course), target, {
        hasTimes: true,
        isGenerated: true,
        notice,
      }),
  };
}
