// The options that several verbs share, as callers give them.
import { type Precondition, PRECONDITIONS } from "../report/report";
import type { FirmwareDefinition } from "../rig/plugins/definition";
import { InputError, locate, quote } from "../sim/errors";
import { choice, quantity } from "../sim/setting";
import type { Listeners } from "../sim/steps";
import { didYouMean } from "../sim/suggest";
import { type Measure, NUMBER } from "../sim/units";

/** What decides the drive. */
export interface DriveOptions {
  /** A profile's name, or a YAML or JSON file. Default `ls2088a`. */
  readonly board?: string;
  /** A preset, a YAML, JSON, TypeScript or JavaScript file, or a definition. Default `conventional`. */
  readonly firmware?: string | FirmwareDefinition;
  /** Any settings, as people type them: `{ "chunk.size": "16KiB" }`. */
  readonly set?: Readonly<Record<string, string | number | boolean>>;
  /** Resizes the board to expose this much: bytes, text such as "4GiB", or "model" for the smallest faithful size. */
  readonly capacity?: string | number;
}

export interface InspectOptions extends DriveOptions, Omit<Listeners, "onNotice"> {
  /** The same inputs and seed give the same report. Default 1. */
  readonly seed?: number;
  /** Requests that each job keeps in flight; a trace then runs closed-loop. */
  readonly depth?: string | number;
  /** Names for the columns of a trace in no known format, such as "time,-,op,offset,size". */
  readonly columns?: string;
  /** Overrides for a Filebench model's variables: `{ nfiles: 500 }`. */
  readonly var?: Readonly<Record<string, string | number | boolean>>;
  /** Replaces the time in a Filebench model's `run` command, such as "10s". */
  readonly runtime?: string;
}

export interface TelemetryOptions {
  /** A broker's URL, or "embedded" or "embedded:PORT" to start one on loopback. */
  readonly mqtt?: string;
  /** Serves a live page while it runs, and gives its address as a notice. Without `mqtt`, the broker is embedded. */
  readonly live?: boolean;
  /** The topics' first levels. Default "nandlab". */
  readonly mqttPrefix?: string;
  /** The topics' next level. Default "drive0"; in a comparison, each run's name is added. */
  readonly driveName?: string;
  /** Simulated time between samples. Default "10ms". */
  readonly mqttInterval?: string;
  /** The most samples published in a real second. Default 10. */
  readonly mqttRate?: string | number;
  /** How long the final report waits for a broker that is away. Default "30s". */
  readonly mqttWait?: string;
  /** How long the embedded broker stays up afterwards. */
  readonly mqttLinger?: string;
  /** PEM files: the authority to trust, and a client's certificate and key. */
  readonly mqttCa?: string;
  readonly mqttCert?: string;
  readonly mqttKey?: string;
}

export interface ImageOptions {
  /** A file that holds the flash, made if there is none. It turns content on. */
  readonly image?: string;
  /** Starts from the image and leaves it unchanged. A comparison always does. */
  readonly snapshot?: boolean;
  /** With false, an image that is or has been served is synced only at the end. That is faster, and a crash of the machine can damage it. */
  readonly sync?: boolean;
}

export interface RunOptions extends InspectOptions, TelemetryOptions, ImageOptions, Listeners {
  /** Cuts the power this often, at seeded moments. It turns `verify` on. */
  readonly powerCuts?: number | string;
  /** Adds `breakdown` to the report. `html`, `latencyLog` and `timeline` do too. */
  readonly breakdown?: boolean;
  /** A file for a page of charts. */
  readonly html?: string;
  /** A file for a row of figures a run. */
  readonly csv?: string;
  /** A CSV file for a row a request, with the parts of its latency. */
  readonly latencyLog?: string;
  /** A file for a trace that Perfetto opens. */
  readonly timeline?: string;
  /** The timeline's window in simulated time. By default, the first 100 ms. */
  readonly timelineFrom?: string;
  readonly timelineLength?: string;
  /** Conditions such as "latencyUs.read.p99<500". The report's `assertions` say which hold. */
  readonly assert?: readonly string[];
  /** Default `touched`. */
  readonly precondition?: Precondition;
  /** The share of the addresses that preconditioning writes, such as "70%". It makes the default `fill`. */
  readonly fill?: string | number;
  /** The workload's own start, which every figure leaves out: a time, a size, or "steady". */
  readonly warmup?: string;
  /** A directory whose files the writes carry. */
  readonly content?: string;
  /** A file from `trainClassifier`, for firmware with a classifier. Default: the built-in forest. */
  readonly model?: string;
  /** A file from `trainAllocator`, for `allocator=rlalloc`. Default: the built-in network. */
  readonly allocatorModel?: string;
  /** Targets for the p99.9 of tenants' reads, such as "1=500us", by name or by place from 1. */
  readonly protect?: readonly string[];
  /** Turns content on, and checks every read against what was written. */
  readonly verify?: boolean;
  /** Simulated time, from the end of any warm-up, after which no more requests are issued, such as "10s". */
  readonly duration?: string;
}

/** An option that is a number or its text, checked against its range and blamed on its flag. */
export function numberOption(
  flag: string,
  value: number | string,
  [min, max]: readonly [number | string, number | string],
  measure?: Measure,
): number {
  const only = measure === undefined ? "whole numbers" : undefined;
  const setting = quantity(measure ?? NUMBER, {
    default: String(min),
    min: String(min),
    max: String(max),
    only,
    help: "",
  });
  return locate(flag, () => setting.parse(String(value)));
}

export function seedOf({ seed = 1 }: { seed?: number }): number {
  if (Number.isSafeInteger(seed) && seed >= 0) return seed;
  throw new InputError(`the seed must be a whole number, zero or more.`);
}

export function preconditionOf(text: string): Precondition {
  return locate("precondition", () => choice("touched", PRECONDITIONS, "").parse(text));
}

export function powerCutsOf({ powerCuts = 0 }: RunOptions): number {
  return numberOption("--power-cuts", powerCuts, [0, 100_000]);
}

type Names<Options> = Readonly<Record<keyof Options, unknown>>;

const names = <const Name extends string>(...list: Name[]): Record<Name, true> =>
  Object.fromEntries(list.map((name) => [name, true])) as Record<Name, true>;

export const RUN_OPTIONS: Names<RunOptions> = names(
  ...([
    "board",
    "firmware",
    "set",
    "capacity",
    "seed",
    "depth",
    "columns",
    "var",
    "runtime",
  ] as const),
  ...(["mqtt", "live", "mqttPrefix", "driveName", "mqttInterval", "mqttRate", "mqttWait"] as const),
  ...(["mqttLinger", "mqttCa", "mqttCert", "mqttKey", "image", "snapshot", "sync"] as const),
  ...(["powerCuts", "breakdown", "html", "csv", "latencyLog", "timeline", "timelineFrom"] as const),
  ...(["timelineLength", "assert", "precondition", "fill", "warmup", "content", "model"] as const),
  ...([
    "allocatorModel",
    "protect",
    "verify",
    "duration",
    "onProgress",
    "onNotice",
    "signal",
  ] as const),
);

/** JavaScript lets a caller misspell an option. `json` is the command line's own. */
export function strayOptionNotices(options: object, known: object): string[] {
  return Object.entries(options)
    .filter(
      ([name, value]) => value !== undefined && name !== "json" && !Object.hasOwn(known, name),
    )
    .map(
      ([name]) =>
        `Passed over the option ${quote(name)}, which this verb does not have.${didYouMean(name, Object.keys(known))}`,
    );
}
