// What a fit may change, and where it starts.
import { Geometry } from "../../boards/flash/geometry";
import type { Settings } from "../../rig/schema";
import type { SettingsByName } from "../../sim/setting";
import { KiB, MiB, NS_PER_MS, NS_PER_SECOND, NS_PER_US } from "../../sim/units";
import type { Case } from "./cases";

export type Changes = Partial<Settings>;

const LEAST_PRESSING_DEPTH = 8;
export const DEFAULT_CAPACITY_BYTES = 960e9;

/** A current TLC drive, after the Kioxia/WD 96-layer die. */
export const STARTING_BOARD: SettingsByName = {
  "link.laneBandwidth": "985MB/s",
  "link.packetSize": 256,
  "ecc.bandwidth": "2GB/s",
  "flash.channels": 8,
  "flash.chips": 4,
  "flash.dies": 1,
  "flash.planes": 2,
  "flash.pages": 1152,
  "flash.pageSize": "16KiB",
  "flash.overprovisioning": 0.1,
  "flash.cell": "tlc",
  "flash.readTime": "58us",
  "flash.programTime": "575us",
  "flash.eraseTime": "3.5ms",
  "flash.channelBandwidth": "800MB/s",
  "flash.oneShot": true,
  "buffer.size": "32MiB",
  "buffer.dirtyShare": 0,
  "cache.size": 0,
};

export interface Parameter {
  readonly key: keyof Settings;
  readonly min: number;
  readonly max: number;
  /** The factor by which it is moved to find its slope. */
  readonly nudge?: number;
  /** The factor within which its starting value is believed. */
  readonly doubt?: number;
  /** It is a whole number of these. */
  readonly unit?: number;
  /** A limit that is fitted only if the results are seen to meet it. */
  readonly isOptional?: boolean;
  readonly affects: (one: Case) => boolean;
}

const always = (): boolean => true;
const writes = ({ kind }: Case): boolean => kind !== "reads";
export const isSteady = ({ precondition }: Case): boolean => precondition === "steady";
const readsFlash = (one: Case): boolean => one.kind !== "writes" || isSteady(one);
const isMixed = ({ kind }: Case): boolean => kind === "mixed";
const usesKernel = ({ jobs }: Case): boolean => jobs.some((job) => job.usesKernel);
const readsInOrder = ({ jobs }: Case): boolean =>
  jobs.some(({ spec, figures }) => !spec.isRandom && figures.some(({ op }) => op === "read"));
const us = (min: number, max: number): { min: number; max: number } => ({
  min: min * NS_PER_US,
  max: max * NS_PER_US,
});

export const PARAMETERS: readonly Parameter[] = [
  { key: "flash.readTime", ...us(1, 300), affects: readsFlash },
  { key: "flash.middleReadTime", ...us(1, 400), doubt: 1.5, affects: readsFlash },
  { key: "flash.upperReadTime", ...us(1, 400), affects: readsFlash },
  { key: "ecc.latency", ...us(0.5, 100), nudge: 1.3, doubt: 5, affects: readsFlash },
  {
    key: "flash.channelBandwidth",
    min: 200e6,
    max: 3.6e9,
    nudge: 1.2,
    doubt: 1.6,
    unit: 1e6,
    affects: always,
  },
  { key: "controller.latency", ...us(0.2, 100), nudge: 1.3, doubt: 5, affects: always },
  { key: "controller.jitter", ...us(0.05, 50), nudge: 1.4, doubt: 4, affects: always },
  { key: "cycles.chunk", min: 20, max: 20_000, nudge: 1.3, doubt: 10, affects: always },
  { key: "host.softwareTime", ...us(0.2, 100), nudge: 1.3, doubt: 5, affects: usesKernel },
  { key: "nvme.commandSlots", min: 4, max: 4096, nudge: 1.25, isOptional: true, affects: always },
  {
    key: "controller.commandRate",
    min: 1e3,
    max: 1e8,
    nudge: 1.05,
    isOptional: true,
    affects: always,
  },
  {
    key: "controller.writeRate",
    min: 1e3,
    max: 1e8,
    nudge: 1.05,
    isOptional: true,
    affects: writes,
  },
  {
    key: "link.laneBandwidth",
    min: 50e6,
    max: 8e9,
    nudge: 1.05,
    unit: 1e6,
    isOptional: true,
    affects: always,
  },
  {
    key: "cache.readAhead",
    min: 16 * KiB,
    max: 8 * MiB,
    nudge: 1.5,
    unit: 4 * KiB,
    isOptional: true,
    affects: readsInOrder,
  },
  { key: "flash.programTime", ...us(20, 20_000), affects: writes },
  { key: "flash.upperProgramTime", ...us(20, 20_000), affects: writes },
  { key: "buffer.size", min: MiB, max: 128 * MiB, nudge: 1.3, unit: 64 * KiB, affects: writes },
  { key: "flash.overprovisioning", min: 0.05, max: 0.5, nudge: 1.2, affects: isSteady },
  { key: "flash.suspendTime", ...us(1, 500), nudge: 1.4, doubt: 4, affects: isMixed },
  { key: "flash.resumeTime", ...us(1, 1000), nudge: 1.4, doubt: 4, affects: isMixed },
  { key: "flash.safePointInterval", ...us(2, 2000), nudge: 1.2, doubt: 4, affects: isMixed },
  { key: "scheduler.suspendInterval", ...us(1, 5000), nudge: 1.6, doubt: 4, affects: isMixed },
  { key: "scheduler.maxReadsInRow", min: 1, max: 64, nudge: 1.5, doubt: 4, affects: isMixed },
];

function mostOf(cases: readonly Case[], figure: (one: Case) => number): number {
  return Math.max(0, ...cases.map(figure));
}

function leastLatencyNs(cases: readonly Case[], op: "read" | "write"): number {
  const figures = cases.flatMap(({ jobs }) =>
    jobs.flatMap(({ figures: all, depth }) =>
      all.filter((one) => one.op === op).map(({ meanUs, iops }) => meanUs ?? (1e6 * depth) / iops),
    ),
  );
  return NS_PER_US * Math.min(...figures);
}

function peakBytesOf(cases: readonly Case[]): number {
  return mostOf(cases, ({ rates }) => Math.max(rates.readBytes, rates.writtenBytes));
}

function isSataSpeed(cases: readonly Case[]): boolean {
  return peakBytesOf(cases) > 380e6 && peakBytesOf(cases) < 600e6;
}

function packetShareOf(board: Settings): number {
  return board["link.packetSize"] / (board["link.packetSize"] + 28);
}

/** What the results show without a run: a link and channels that are fast enough, and the host's cost. */
export function firstGuesses(cases: readonly Case[], board: Settings): Changes {
  const peakBytes = peakBytesOf(cases);
  const guesses: Record<string, number> = {};
  const atLeast = (key: keyof Settings, wanted: number, steps: readonly number[]): void => {
    const own = board[key];
    if (typeof own === "number" && own < wanted)
      guesses[key] = steps.find((step) => step >= wanted) ?? Math.max(...steps);
  };
  const laneBytes = peakBytes / board["link.lanes"] / packetShareOf(board);
  atLeast("link.laneBandwidth", laneBytes, [985e6, 1969e6, 3938e6, 7563e6]);
  const channelBytes = (1.2 * peakBytes) / board["flash.channels"];
  atLeast("flash.channelBandwidth", channelBytes, [800e6, 1200e6, 1600e6, 2400e6, 3600e6]);
  atLeast("ecc.bandwidth", (2 * peakBytes) / board["ecc.engines"], [2e9, 4e9, 8e9]);
  atLeast("dram.bandwidth", 3 * peakBytes, [25.6e9, 51.2e9, 102.4e9]);
  const jobs = cases.flatMap((one) => one.jobs);
  const coreNs = Math.min(...jobs.flatMap((job) => (job.usesKernel ? (job.coreNs ?? []) : [])));
  if (coreNs < Infinity) guesses["host.coreTime"] = Number(coreNs.toPrecision(2));
  if (new Set(jobs.map((job) => job.usesKernel)).size === 2)
    guesses["host.softwareTime"] = board["host.softwareTime"] || 5 * NS_PER_US;
  const writeNs = leastLatencyNs(cases, "write");
  guesses["controller.latency"] =
    board["controller.latency"] ||
    Math.min(writeNs / 2, leastLatencyNs(cases, "read") / 20, 10 * NS_PER_US);
  // No NVMe drive reads large blocks this slowly from a deep queue.
  const showsLink = cases.some(
    ({ depth, rates }) => depth >= LEAST_PRESSING_DEPTH && rates.readBytes > 32 * KiB * rates.reads,
  );
  return showsLink && isSataSpeed(cases) ? { ...guesses, "link.type": "sata" } : guesses;
}

function shape(channels: number, chips: number, planes: number, areIndependent = false): Changes {
  return {
    "flash.channels": channels,
    "ecc.engines": channels,
    "flash.chips": chips,
    "flash.dies": 1,
    "flash.planes": planes,
    "flash.independentReads": areIndependent,
  };
}

const MOST_SATA_PLANES = 64;

/** By how many reads they can have under way. */
export const SHAPES: readonly Changes[] = [
  shape(4, 1, 4),
  shape(4, 2, 2),
  shape(4, 3, 2),
  shape(8, 2, 2),
  shape(8, 3, 2),
  shape(8, 4, 2),
  shape(8, 6, 2),
  shape(8, 8, 2),
  shape(8, 4, 2, true),
  shape(8, 2, 6, true),
  shape(8, 4, 4, true),
  shape(8, 4, 6, true),
  shape(16, 4, 4, true),
];

/** Times that give the quickest read, and leave the shape room for the most reads. Undefined if it could only be a poor fit. */
export function readGuesses(cases: readonly Case[], board: Settings): Changes | undefined {
  const { dies, planes, pageBytes } = new Geometry(board);
  // Behind SATA more flash than this changes nothing but the time that trials take.
  if (board["link.type"] === "sata" && planes > MOST_SATA_PLANES) return undefined;
  const ports = board["flash.independentReads"] ? planes : dies;
  const pagesPerSecond = mostOf(cases, ({ rates }) =>
    Math.max(rates.reads, rates.readBytes / pageBytes),
  );
  const channelBytes = board["flash.channelBandwidth"];
  const transferNs = channelBytes === "unlimited" ? 0 : (4 * KiB * NS_PER_SECOND) / channelBytes;
  const leastNs = Math.max(
    2 * NS_PER_US,
    leastLatencyNs(cases, "read") - board["controller.latency"] - transferNs - 4 * NS_PER_US,
  );
  const mostArrayNs = (0.95 * ports * NS_PER_SECOND) / pagesPerSecond - transferNs;
  if (mostArrayNs < leastNs / 3) return undefined;
  const arrayNs = Math.min(0.95 * leastNs, mostArrayNs);
  const upperNs = board["flash.upperReadTime"];
  const hasMiddle = !/[sm]lc/.test(board["flash.cell"]) && upperNs === "same";
  const upperShare = upperNs === "same" ? 1 : upperNs / board["flash.readTime"];
  const lowerNs = hasMiddle ? 0.94 * arrayNs : (2 * arrayNs) / (1 + upperShare);
  return {
    "flash.readTime": lowerNs,
    ...(hasMiddle && { "flash.middleReadTime": 1.12 * arrayNs }),
    ...(upperNs !== "same" && { "flash.upperReadTime": upperShare * lowerNs }),
    "ecc.latency": leastNs - arrayNs,
  };
}

export function writeGuesses(cases: readonly Case[], board: Settings): Changes {
  const { planes, pageBytes } = new Geometry(board);
  const usual = {
    "buffer.size": 12 * planes * pageBytes,
    "controller.jitter": board["controller.jitter"] || NS_PER_US / 2,
  };
  const unaged = cases.filter((one) => !isSteady(one) && !one.jobs.some((job) => job.isPaced));
  const peakBytes = mostOf(unaged, ({ rates }) => rates.writtenBytes);
  if (peakBytes === 0) return usual;
  const meanNs = (0.93 * planes * pageBytes * NS_PER_SECOND) / peakBytes;
  const upperNs = board["flash.upperProgramTime"];
  if (upperNs === "same") return { ...usual, "flash.programTime": meanNs };
  const share = (2 * meanNs) / (upperNs + board["flash.programTime"]);
  return {
    ...usual,
    "flash.programTime": share * board["flash.programTime"],
    "flash.upperProgramTime": share * upperNs,
  };
}

/** Each is tried, and kept if it explains the results better. */
export function limitsToTry(cases: readonly Case[], board: Settings): Changes[] {
  const depth = mostOf(cases, (one) => one.depth);
  const peakBytes = peakBytesOf(cases);
  const rateOf = ({ rates }: Case): number => rates.reads + rates.writes;
  const peakRate = mostOf(cases, rateOf);
  // A shallow queue's rate is set by latency, and says nothing of a limit.
  const isPressed =
    mostOf(
      cases.filter((one) => one.depth >= LEAST_PRESSING_DEPTH),
      rateOf,
    ) === peakRate;
  if (cases.every(({ kind }) => kind === "writes"))
    return isPressed ? [{ "controller.writeRate": 1.01 * peakRate }] : [];
  const laneBytes = (1.02 * peakBytes) / board["link.lanes"] / packetShareOf(board);
  return [
    ...(cases.some(readsInOrder) ? [{ "cache.readAhead": MiB, "cache.size": 16 * MiB }] : []),
    ...(isSataSpeed(cases) && board["link.type"] !== "sata"
      ? [{ "link.type": "sata" } as const]
      : []),
    ...(isPressed ? [{ "controller.commandRate": 1.01 * peakRate }] : []),
    ...(depth >= LEAST_PRESSING_DEPTH && board["link.type"] !== "sata"
      ? [{ "link.laneBandwidth": laneBytes }]
      : []),
    ...[0.25, 0.5, 0.75]
      .filter((share) => share * depth >= 32)
      .map((share) => ({ "nvme.commandSlots": share * depth })),
  ];
}

function suspending(safePointUs: number, costUs: number, readsInRow: number): Changes {
  return {
    "scheduler.suspendPrograms": true,
    "flash.safePointInterval": safePointUs * NS_PER_US,
    "flash.suspendTime": costUs * NS_PER_US,
    "flash.resumeTime": costUs * NS_PER_US,
    "scheduler.suspendInterval": (safePointUs * NS_PER_US) / 2,
    "scheduler.maxReadsInRow": readsInRow,
  };
}

/** The ways in which a drive may put reads before its writes. */
export const SUSPEND_STYLES: readonly Changes[] = [
  suspending(40, 15, 8),
  suspending(200, 30, 4),
  suspending(200, 30, 2),
  { ...suspending(100, 30, 8), "scheduler.suspendInterval": NS_PER_MS },
  { "scheduler.suspendPrograms": false, "scheduler.maxReadsInRow": 8 },
];
