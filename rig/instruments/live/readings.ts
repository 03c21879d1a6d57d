// From a telemetry sample to the numbers that the live page draws. Anyone can publish, so nothing in it is trusted.

const MOST_NAME_CHARACTERS = 100;
const MOST_NAMED_VALUES = 16;

export interface Reading {
  readonly chart: string;
  /** For a chart with several lines a drive. */
  readonly line?: string;
  readonly value: number;
}

/** In the page's order: each chart's unit, and what it shows. Users' counters follow. */
export const CHARTS: Readonly<Record<string, readonly [unit: string, note: string]>> = {
  IOPS: ["requests a second", "Higher is better."],
  Throughput: ["MB/s", "Reads and writes together. Higher is better."],
  "Read latency": ["µs", "Of the requests since the last sample. Lower is better."],
  "Write latency": ["µs", "Of the requests since the last sample. Lower is better."],
  "Write amplification": [
    "programmed / written",
    "Since the last sample, so it swings as GC comes and goes. Lower is better.",
  ],
  "Free space": ["% of blocks", "Erased flash. GC starts as it runs low."],
  "Garbage collection": [
    "pages moved a second",
    "Work that the host did not ask for. Lower is better.",
  ],
  Wear: ["erases of a block", "A wide gap between the lines is uneven wear."],
  Compression: ["stored / plain", "Since the start. Lower is better."],
  "Error steps": ["retries a page read", "Since the start. A drive far above the others is sick."],
  "IOPS by tenant": ["requests a second", "Higher is better."],
  "Read p99 by tenant": ["µs", "Lower is better."],
};
export const COUNTER_PREFIX = "Counter: ";

export function shortened(name: string): string {
  return name.length > MOST_NAME_CHARACTERS ? `${name.slice(0, MOST_NAME_CHARACTERS)}...` : name;
}

export function fieldAt(value: unknown, path: string): unknown {
  return path
    .split(".")
    .reduce((inner, key) => (inner as Record<string, unknown> | null | undefined)?.[key], value);
}

/** NaN for anything else. */
export function numberAt(value: unknown, path: string): number {
  const found = fieldAt(value, path);
  return typeof found === "number" ? found : NaN;
}

function listAt(value: unknown, path: string): unknown[] {
  const found = fieldAt(value, path);
  return Array.isArray(found) ? found : [];
}

function tenantReadings(sample: unknown): Reading[] {
  const tenants = listAt(sample, "tenants").slice(0, MOST_NAMED_VALUES);
  if (tenants.length < 2) return [];
  return tenants.flatMap((tenant) => {
    const name = fieldAt(tenant, "name");
    const line = typeof name === "string" ? shortened(name) : "?";
    return [
      { chart: "IOPS by tenant", line, value: numberAt(tenant, "interval.iops") },
      {
        chart: "Read p99 by tenant",
        line,
        value: numberAt(tenant, "interval.latencyUs.read.p99") || NaN,
      },
    ];
  });
}

/** `movedPagesBefore` is the last sample's count of GC's programs. */
export function readingsOf(sample: unknown, movedPagesBefore: number): Reading[] {
  const at = (path: string): number => numberAt(sample, path);
  const seconds = at("interval.seconds");
  const latencies = (chart: string, op: string): Reading[] =>
    Object.entries({ p50: "p50", p99: "p99", "p99.9": "p999" }).map(([line, key]) => ({
      chart,
      line,
      value: at(`interval.latencyUs.${op}.${key}`) || NaN,
    }));
  const [reads, ...retries] = listAt(sample, "errorSteps.counts").map((count) =>
    typeof count === "number" ? count : NaN,
  );
  const counters = fieldAt(sample, "customCounters");
  const readings: Reading[] = [
    { chart: "IOPS", value: seconds > 0 ? at("interval.iops") : NaN },
    {
      chart: "Throughput",
      value: (at("interval.bytesRead") + at("interval.bytesWritten")) / seconds / 1e6,
    },
    ...latencies("Read latency", "read"),
    ...latencies("Write latency", "write"),
    {
      chart: "Write amplification",
      // The last sample has the emptying of the whole buffer in it.
      value:
        at("interval.bytesWritten") > 0 && fieldAt(sample, "final") !== true
          ? at("interval.writeAmplification")
          : NaN,
    },
    { chart: "Free space", value: at("ocp.freeBlocksPercent") },
    {
      chart: "Garbage collection",
      value:
        fieldAt(sample, "final") === true
          ? NaN
          : (at("flash.programsBy.gc") - movedPagesBefore) / seconds,
    },
    { chart: "Wear", line: "most", value: at("flash.eraseCounts.max") },
    { chart: "Wear", line: "least", value: at("flash.eraseCounts.min") },
    {
      chart: "Compression",
      value:
        at("counters.chunksCompressed") > 0
          ? at("counters.storedBytes") / at("counters.plainBytes")
          : NaN,
    },
    { chart: "Error steps", value: retries.reduce((sum, count) => sum + count, 0) / reads },
    ...tenantReadings(sample),
    ...Object.entries(typeof counters === "object" ? (counters ?? {}) : {})
      .slice(0, MOST_NAMED_VALUES)
      .map(([name, value]) => ({
        chart: COUNTER_PREFIX + shortened(name),
        value: typeof value === "number" ? value : NaN,
      })),
  ];
  return readings.filter(({ value }) => Number.isFinite(value));
}
