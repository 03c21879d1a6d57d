import { generatedWorkload, type Recipe } from "../workloads/generated";
import type { Variables, Workload } from "../workloads/workload";
import { openFilebenchModel, openFioJobs } from "./languages";
import { pensieveMix } from "./pensieve-mix";
import { DATABASE, FILE_SERVER, MAIL_SERVER, WEB_SERVER } from "./server-models";
import { MSR_PROFILES, standIn } from "./stand-ins";
import { ycsb } from "./ycsb";

export interface BuiltIn {
  readonly summary: string;
  open(name: string, variables: Variables): Workload;
}

function fioJob(summary: string, ownOptions: string): BuiltIn {
  const options = `ioengine=libaio randrepeat=0 ${ownOptions}`;
  return {
    summary,
    open: (name) => openFioJobs(name, name, `[${name}]\n${options.replaceAll(" ", "\n")}`),
  };
}

function model(summary: string, text: string): BuiltIn {
  return { summary, open: (name, variables) => openFilebenchModel(name, name, text, variables) };
}

function generated(summary: string, recipe: Recipe): BuiltIn {
  return { summary, open: (name) => generatedWorkload(name, recipe) };
}

const SEQUENTIAL = "bs=128k iodepth=32 io_size=4g";
const RANDOM = "bs=4k iodepth=32 norandommap io_size=1g";
/** The standard's shares: seven sizes under 4 KiB make up a tenth, and half of all I/O goes to 5% of the drive. */
const JESD219 = [
  "rw=randrw rwmixread=40 iodepth=128 blockalign=4k io_size=2g random_distribution=zoned:50/5:30/15:20/80",
  `bssplit=4k/67:8k/10:16k/7:32k/3:64k/3:512/4:${[2, 3, 4, 5, 6, 7].map((sectors) => `${512 * sectors}/1`).join(":")}`,
].join(" ");

/** All are synthetic. */
export const builtInWorkloads: Readonly<Record<string, BuiltIn>> = {
  "seq-read": fioJob("4 GiB of sequential 128 KiB reads at depth 32", `rw=read ${SEQUENTIAL}`),
  "seq-write": fioJob("4 GiB of sequential 128 KiB writes at depth 32", `rw=write ${SEQUENTIAL}`),
  "rand-read": fioJob("1 GiB of uniformly random 4 KiB reads at depth 32", `rw=randread ${RANDOM}`),
  "rand-write": fioJob(
    "1 GiB of uniformly random 4 KiB writes at depth 32",
    `rw=randwrite ${RANDOM}`,
  ),
  jesd219: fioJob("2 GiB of the JEDEC enterprise endurance mix at depth 128", JESD219),
  "pensieve-mix": generated(
    "The Pensieve paper's: 80% reads, 20% random, 4 KiB to 4 MiB, on 90% of up to 4 GiB",
    pensieveMix,
  ),
  "ycsb-a": generated(
    "Zipfian 4 KiB records: half reads, half updates",
    ycsb({ readShare: 0.5, change: "update" }),
  ),
  "ycsb-b": generated(
    "Zipfian 4 KiB records: 95% reads, 5% updates",
    ycsb({ readShare: 0.95, change: "update" }),
  ),
  "ycsb-c": generated(
    "Zipfian 4 KiB records: reads only",
    ycsb({ readShare: 1, change: "update" }),
  ),
  "ycsb-d": generated(
    "95% reads of the latest records, 5% inserts",
    ycsb({ readShare: 0.95, change: "insert", reads: "latest" }),
  ),
  "ycsb-e": generated(
    "95% scans of up to 100 records, 5% inserts",
    ycsb({ readShare: 0.95, change: "insert", reads: "scans" }),
  ),
  "ycsb-f": generated(
    "Zipfian 4 KiB records: half reads, half read-modify-writes",
    ycsb({ readShare: 0.5, change: "read-modify-write" }),
  ),
  ...Object.fromEntries(
    Object.entries(MSR_PROFILES).map(([volume, profile]) => [
      `like-${volume}`,
      {
        summary: `60 s of a synthetic stand-in for an MSR volume: ${Math.round(100 * profile.writeShare)}% writes`,
        open: (name: string) => standIn(name, profile),
      },
    ]),
  ),
  fileserver: model(
    "Clients that save, extend, fetch and remove files of about 128 KiB",
    FILE_SERVER,
  ),
  varmail: model("A mail spool: small files, each synced as it changes", MAIL_SERVER),
  webserver: model("Whole-file reads of small pages, and an access log", WEB_SERVER),
  oltp: model("A database: direct random reads, batched page writes and a synced log", DATABASE),
};
