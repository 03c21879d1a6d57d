export interface BuiltIn {
  readonly summary: string;
  /** As a fio job file. */
  readonly job: string;
}

const SEQUENTIAL = "bs=128k\niodepth=32\nio_size=4g";
const RANDOM = "bs=4k\niodepth=32\nnorandommap\nio_size=1g";

/** All are synthetic. */
export const builtInWorkloads: Readonly<Record<string, BuiltIn>> = {
  "seq-read": {
    summary: "4 GiB of sequential 128 KiB reads at depth 32",
    job: `[seq-read]\nrw=read\n${SEQUENTIAL}`,
  },
  "seq-write": {
    summary: "4 GiB of sequential 128 KiB writes at depth 32",
    job: `[seq-write]\nrw=write\n${SEQUENTIAL}`,
  },
  "rand-read": {
    summary: "1 GiB of uniformly random 4 KiB reads at depth 32",
    job: `[rand-read]\nrw=randread\n${RANDOM}`,
  },
  "rand-write": {
    summary: "1 GiB of uniformly random 4 KiB writes at depth 32",
    job: `[rand-write]\nrw=randwrite\n${RANDOM}`,
  },
};
