import { choice, count, quantity, type ValuesOf } from "../sim/setting";
import { NUMBER, TIME } from "../sim/units";

/** A queue has at most 65,536 entries, and one always stays empty. */
export const MAX_DEPTH = 65535;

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
    help: "Simulated time after which no more requests are issued.",
  }),
  "host.queueSize": count(
    1024,
    2,
    MAX_DEPTH + 1,
    "Entries in each I/O queue. It grows to fit a closed-loop workload's depth.",
  ),
  "trace.timeUnit": choice(
    "auto",
    ["auto", "ns", "100ns", "us", "ms", "s"],
    "Unit of a trace's timestamps.",
  ),
  "trace.addressUnit": choice(
    "auto",
    ["auto", "sectors", "bytes"],
    "Unit of a trace's offsets and sizes. A sector is 512 bytes.",
  ),
};

export type HostSettings = ValuesOf<typeof hostSchema>;
