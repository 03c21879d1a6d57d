import type { Report } from "../../report/report";

const megabytes = ({ host }: Report): number => host.bytesPerSecond / 1e6;
const iops = ({ host }: Report): number => host.iops;
const meanUs = ({ latencyUs }: Report): number => latencyUs.all.mean;

const READING = "time_based ramp_time=10ms runtime=200ms";
/** Long enough to fill the largest buffer first. */
const WRITING = "time_based ramp_time=2s runtime=1s";

export const SHEET_FIGURES = {
  "sequential read, MB/s": { job: `rw=read bs=128k iodepth=32 ${READING}`, of: megabytes },
  "sequential write, MB/s": { job: `rw=write bs=128k iodepth=32 ${WRITING}`, of: megabytes },
  "random read, IOPS": { job: `rw=randread bs=4k iodepth=32 numjobs=4 ${READING}`, of: iops },
  "random write, IOPS": { job: `rw=randwrite bs=4k iodepth=32 numjobs=4 ${WRITING}`, of: iops },
  "random read at depth 1, IOPS": { job: `rw=randread bs=4k ${READING}`, of: iops },
  "random write at depth 1, IOPS": { job: `rw=randwrite bs=4k ${WRITING}`, of: iops },
  "random read at depth 1, µs": { job: `rw=randread bs=4k ${READING}`, of: meanUs },
  "sequential read at depth 1, µs": { job: `rw=read bs=4k ${READING}`, of: meanUs },
  "write at depth 1, µs": { job: `rw=randwrite bs=4k ${WRITING}`, of: meanUs },
};

/** docs/validation.md says where they come from. */
export const SHEETS: Record<string, Partial<Record<keyof typeof SHEET_FIGURES, number>>> = {
  "intel-750": {
    "sequential read, MB/s": 2200,
    "sequential write, MB/s": 900,
    "random read, IOPS": 430_000,
    "random write, IOPS": 230_000,
    "sequential read at depth 1, µs": 20,
    "write at depth 1, µs": 20,
  },
  "samsung-850-pro": {
    "sequential read, MB/s": 550,
    "sequential write, MB/s": 520,
    "random read, IOPS": 100_000,
    "random write, IOPS": 90_000,
    "random read at depth 1, IOPS": 10_000,
    "random write at depth 1, IOPS": 36_000,
  },
  "z-ssd": {
    "sequential read, MB/s": 3200,
    "sequential write, MB/s": 3200,
    "random read, IOPS": 750_000,
    "random write, IOPS": 170_000,
    "random read at depth 1, µs": 20,
    "write at depth 1, µs": 16,
  },
};
