export const PART_LABELS = {
  queueing: "queueing",
  core: "core",
  mapMiss: "map miss",
  bufferStall: "buffer stall",
  behindHost: "behind host work",
  behindGc: "behind GC",
  array: "array",
  channel: "channel",
  retry: "retry",
  codec: "codec",
  link: "link",
  engine: "engine",
};

export type LatencyPart = keyof typeof PART_LABELS;

/** Microseconds by part. They add up to the latency. */
export type LatencyParts = Readonly<Record<LatencyPart, number>>;

export interface LatencySplit {
  readonly mean: LatencyParts;
  /** The mean of the slowest 1%. */
  readonly slowest: LatencyParts;
}

/** Totals since the run began, from the drive's log pages. */
export interface SeriesPoint {
  readonly seconds: number;
  readonly commands: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
  readonly bytesProgrammed: number;
}

/** Where the time went. */
export interface Breakdown {
  readonly latencyUs: { readonly read: LatencySplit; readonly write: LatencySplit };
  /** The share of `host.seconds` for which each was busy. Dies are numbered by channel, then chip. */
  readonly use: Readonly<Record<"cores" | "channels" | "dies", readonly number[]>> & {
    /** Only if the compression engine was used. */
    readonly engine?: readonly number[];
  };
  /** Latency at each of `percentiles`. Empty where there were no such requests. */
  readonly tailUs: Readonly<Record<"percentiles" | "read" | "write", readonly number[]>>;
  readonly series: readonly SeriesPoint[];
  /** The same from the workloads' start. Only if a warm-up or a ramp came before the measured part. */
  readonly wholeSeries?: readonly SeriesPoint[];
  /** When each measured stretch began, from the workloads' start. */
  readonly stretches?: readonly { readonly phase: string; readonly startSeconds: number }[];
  /** By die: the mean erase count in each of up to 32 even bands of a plane's blocks. */
  readonly wear: readonly (readonly number[])[];
}
