import { openFioJobs } from "../fio/fio-workload";
import { openPensieveMix } from "./pensieve-mix";
import type { Workload } from "./workload";

export interface BuiltIn {
  readonly summary: string;
  open(name: string): Workload;
}

function fioJob(options: string): BuiltIn["open"] {
  return (name) => openFioJobs(name, name, `[${name}]\n${options}`);
}

const SEQUENTIAL = "bs=128k\niodepth=32\nio_size=4g";
const RANDOM = "bs=4k\niodepth=32\nnorandommap\nio_size=1g";

/** All are synthetic. */
export const builtInWorkloads: Readonly<Record<string, BuiltIn>> = {
  "seq-read": {
    summary: "4 GiB of sequential 128 KiB reads at depth 32",
    open: fioJob(`rw=read\n${SEQUENTIAL}`),
  },
  "seq-write": {
    summary: "4 GiB of sequential 128 KiB writes at depth 32",
    open: fioJob(`rw=write\n${SEQUENTIAL}`),
  },
  "rand-read": {
    summary: "1 GiB of uniformly random 4 KiB reads at depth 32",
    open: fioJob(`rw=randread\n${RANDOM}`),
  },
  "rand-write": {
    summary: "1 GiB of uniformly random 4 KiB writes at depth 32",
    open: fioJob(`rw=randwrite\n${RANDOM}`),
  },
  "pensieve-mix": {
    summary: "The Pensieve paper's: 80% reads, 20% random, 4 KiB to 4 MiB, on 90% of up to 4 GiB",
    open: openPensieveMix,
  },
};
