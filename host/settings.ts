import { ISOLATIONS } from "../nvme/placement";
import { choice, count, freeText, quantity, toggle, type ValuesOf } from "../sim/setting";
import { NUMBER, SHARE, SIZE, TIME } from "../sim/units";
import { warmupSetting } from "./warmup";

/** A queue has at most 65,536 entries, and one always stays empty. */
export const MAX_DEPTH = 65535;

const ADDRESS_UNITS = ["auto", "bytes", "sectors", "4KiB"] as const;
const FORMAT_NAMES =
  "msr msr4 ascii5 spc fiu systor alibaba tencent replayed android blkparse ftrace biosnoop fio-log iolog2 iolog3".split(
    " ",
  );

export const hostSchema = {
  "host.depth": quantity(NUMBER, {
    default: "auto",
    min: "1",
    max: String(MAX_DEPTH),
    only: "whole numbers",
    words: ["auto"],
    help: "Requests that each job keeps in flight. A trace then runs closed-loop, ignoring its times.",
  }),
  "host.duration": quantity(TIME, {
    default: "unlimited",
    min: "1us",
    max: "2400h",
    words: ["unlimited"],
    help: "Simulated time, from the end of any warm-up, after which no more requests are issued.",
  }),
  "host.warmup": warmupSetting,
  "host.fill": quantity(SHARE, {
    default: "1",
    min: "0.01",
    max: "1",
    help: "The share of each tenant's addresses, from its first, that fill and steady preconditioning write.",
  }),
  "host.warming": choice(
    "auto",
    ["auto", "formula", "writes"],
    "How preconditioning puts data on flash. auto uses a formula for over 8 GiB, where there is one.",
  ),
  "host.contentLimit": quantity(SIZE, {
    default: "4GiB",
    min: "1MiB",
    max: "1024TiB",
    help: "With content on a drive larger than this, a run that is bounded by time stops once it has written this much.",
  }),
  "host.streams": toggle(
    true,
    "Tag each tenant's writes with a stream of its own, unless the firmware infers streams. Off also passes over fio's data placement.",
  ),
  "host.isolation": choice(
    "persistent",
    ISOLATIONS,
    "The placement handles that the host asks for. GC keeps the data of persistently isolated ones apart, and mixes that of initially isolated ones.",
  ),
  "host.highWeight": quantity(NUMBER, {
    default: "16",
    min: "1",
    max: "256",
    only: "whole numbers",
    words: ["urgent"],
    help: "Commands in each round of weighted round robin for fio jobs of prioclass 1. urgent puts them ahead of all others.",
  }),
  "host.mediumWeight": count(
    4,
    1,
    256,
    "The same for prioclass 2, and for workloads with no class.",
  ),
  "host.lowWeight": count(1, 1, 256, "The same for prioclass 3."),
  "host.queueSize": count(
    1024,
    2,
    MAX_DEPTH + 1,
    "Entries in each I/O queue. It grows to fit a closed-loop workload's depth.",
  ),
  "host.softwareTime": quantity(TIME, {
    default: "0",
    min: "0",
    max: "1s",
    help: "Time that the host's kernel adds to each request. A fio job whose engine is SPDK's has none.",
  }),
  "host.coreTime": quantity(TIME, {
    default: "0",
    min: "0",
    max: "1s",
    help: "Time on its own core that a fio job spends in the kernel for each request, which limits its rate.",
  }),
  "fio.bs": quantity(SIZE, {
    default: "job",
    min: "512",
    max: "1GiB",
    words: ["job"],
    help: "Replaces the block size of every fio job.",
  }),
  "fio.rwmixread": quantity(NUMBER, {
    default: "job",
    min: "0",
    max: "100",
    words: ["job"],
    help: "The percentage of reads in a file's mixed jobs. If it has none, its reading and writing jobs become mixed.",
  }),
  "fio.iops": quantity(NUMBER, {
    default: "job",
    min: "1",
    max: "1e9",
    words: ["job"],
    help: "Paces every fio job to this many requests a second, in place of its own rates.",
  }),
  "trace.timeUnit": choice(
    "auto",
    ["auto", "ns", "100ns", "us", "ms", "s"],
    "Unit of a trace's timestamps.",
  ),
  "trace.addressUnit": choice(
    "auto",
    ADDRESS_UNITS,
    "Unit of a trace's offsets, and of its sizes if the format has them alike. A sector is 512 bytes.",
  ),
  "trace.sizeUnit": choice("auto", ADDRESS_UNITS, "Unit of a trace's sizes."),
  "trace.format": choice(
    "auto",
    ["auto", ...FORMAT_NAMES],
    "For a trace that could be in two formats.",
  ),
  "trace.columns": freeText(
    "auto",
    "time,-,op,offset,size",
    "Names for the columns of any other table. - is one to ignore.",
  ),
  "trace.readFlag": choice(
    "auto",
    ["auto", "0", "1"],
    "In such a table, which of 0 and 1 is a read.",
  ),
  "trace.spread": quantity(TIME, {
    default: "auto",
    min: "1ns",
    max: "1h",
    words: ["auto", "off"],
    help: "The tick over which requests with the same timestamp are spread. auto does so where the trace's clock is coarse.",
  }),
  "trace.device": freeText("all", "3 or 8,16", "Keep only this device's requests."),
  "trace.from": quantity(TIME, {
    default: "0",
    min: "0",
    max: "2400h",
    help: "Start this far into the trace.",
  }),
  "trace.to": quantity(TIME, {
    default: "end",
    min: "1ns",
    max: "2400h",
    words: ["end"],
    help: "Stop this far into the trace.",
  }),
  "trace.rate": quantity(NUMBER, {
    default: "1",
    min: "0.001",
    max: "1e6",
    help: "Replay this many times as fast.",
  }),
  "trace.sizeScale": quantity(NUMBER, {
    default: "1",
    min: "0.001",
    max: "1000",
    help: "Multiply sizes, rounding up to sectors.",
  }),
  "trace.loops": count(1, 1, 1e6, "Times to play the trace."),

  "admission.inferenceTime": quantity(TIME, {
    default: "300ns",
    min: "0",
    max: "1s",
    help: "In an array, host time for one of Heimdall's inferences, or one forecast. LinnOS's takes 2.4 times as long.",
  }),
  "admission.rerouteTime": quantity(TIME, {
    default: "3us",
    min: "0",
    max: "1s",
    help: "Host time to send a read to the next drive, under any policy.",
  }),
  "admission.probeInterval": quantity(TIME, {
    default: "200us",
    min: "0",
    max: "1h",
    help: "A refusing drive with no read in flight gets a copy of one this often.",
  }),
  "admission.hedges": choice(
    "forecast",
    ["forecast", "both", "neither"],
    "Which of forecast and shorter-queue sends a second copy of a slow read, if the other drive is nearly idle.",
  ),
  "admission.hedgeTime": quantity(TIME, {
    default: "150us",
    min: "0",
    max: "1h",
    help: "How long a read waits before it gets that second copy.",
  }),
  "admission.asksNext": toggle(
    true,
    "Heimdall weighs the next drive too, by its model and its pending pages. The paper's does not.",
  ),
  "admission.jointSize": count(
    1,
    1,
    9,
    "Reads that one of Heimdall's inferences decides. A model from a file has its own.",
  ),
  "admission.window": count(
    5000,
    200,
    1e7,
    "Reads of a drive over which Heimdall's accuracy is watched.",
  ),
  "admission.retraining": toggle(
    false,
    "Retrain on the last window when its accuracy is under 80%.",
  ),
  "filebench.runTime": quantity(TIME, {
    default: "model",
    min: "1us",
    max: "24h",
    words: ["model"],
    help: "Replaces the time in a model's run command.",
  }),
  "fs.cacheSize": quantity(SIZE, {
    default: "256MiB",
    min: "1MiB",
    max: "16GiB",
    help: "The host's page cache, under a Filebench model.",
  }),
  "fs.readAhead": quantity(SIZE, {
    default: "128KiB",
    min: "0",
    max: "16MiB",
    help: "How far ahead of a sequential reader it reads.",
  }),
  "fs.discard": toggle(true, "Trim the blocks of deleted files."),
  "fs.cores": count(4, 1, 256, "The host's cores."),
  "fs.callTime": quantity(TIME, {
    default: "5us",
    min: "100ns",
    max: "1s",
    help: "Host time for each file operation, apart from copying.",
  }),
  "fs.contentSize": quantity(SIZE, {
    default: "1GiB",
    min: "1MiB",
    max: "1TiB",
    help: "With content, filesets are scaled down to this, to fit in memory.",
  }),
};

export type HostSettings = ValuesOf<typeof hostSchema>;
