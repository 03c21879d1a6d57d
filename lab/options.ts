import { locate } from "../sim/errors";
import { choice } from "../sim/setting";
import type { FirmwareDefinition } from "./custom/definition";

export const PRECONDITIONS = ["none", "touched", "fill", "steady"] as const;
export type Precondition = (typeof PRECONDITIONS)[number];

export function preconditionOf(text: string): Precondition {
  return locate("precondition", () => choice("touched", PRECONDITIONS, "").parse(text));
}

export interface Progress {
  /** Such as "scanning", "preconditioning" or "running". */
  readonly phase: string;
  /** From 0 to 1, within the phase. */
  readonly share: number;
}

/** What decides the drive. */
export interface DriveOptions {
  /** A profile's name, or a YAML or JSON file. Default `ls2088a`. */
  readonly board?: string;
  /** A preset, a YAML, JSON, TypeScript or JavaScript file, or a definition. Default `conventional`. */
  readonly firmware?: string | FirmwareDefinition;
  /** Any settings, as people type them: `{ "chunk.size": "16KiB" }`. */
  readonly set?: Readonly<Record<string, string | number | boolean>>;
  /** Resizes the board to expose this much: bytes, or text such as "4GiB". */
  readonly capacity?: string | number;
}

export interface InspectOptions extends DriveOptions {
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
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the work, whose promise then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export interface TelemetryOptions {
  /** A broker's URL, or "embedded" or "embedded:PORT" to start one on loopback. */
  readonly mqtt?: string;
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

export interface RunOptions extends InspectOptions, TelemetryOptions, ImageOptions {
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
  /** A directory whose files the writes carry. */
  readonly content?: string;
  /** A file from `trainClassifier`, for firmware with a classifier. Default: the built-in forest. */
  readonly model?: string;
  /** A file from `trainAllocator`, for `allocator=rlalloc`. Default: the built-in network. */
  readonly allocatorModel?: string;
  /** Turns content on, and checks every read against what was written. */
  readonly verify?: boolean;
  /** Simulated time after which no more requests are issued, such as "10s". */
  readonly duration?: string;
  /** Hears each of the report's notices as it arises. */
  readonly onNotice?: (notice: string) => void;
}

export interface RunnerOptions {
  /** Threads to run on. Default: one a core. With 1, or with a definition, it all runs on this one. */
  readonly workers?: number | string;
  /** A Redis server's URL. The jobs then go to whatever `worker`s serve it. */
  readonly redis?: string;
}

export interface WorkerOptions extends RunnerOptions, Pick<RunOptions, "onNotice"> {
  readonly redis: string;
  /** Called once it is taking jobs. */
  readonly onReady?: () => void;
  /** It then finishes the jobs that it has, and the promise gives how many it did. */
  readonly signal: AbortSignal;
}

export interface CompareOptions
  extends RunnerOptions, Omit<RunOptions, "firmware" | "latencyLog" | `timeline${string}`> {
  /** Each runs the same workloads on a drive of its own. */
  readonly firmware?: readonly (string | FirmwareDefinition)[];
  /** Settings, and the values to try. Every combination runs under every firmware. */
  readonly sweep?: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  /** Runs each variant with this many seeds, from `seed` up, for confidence intervals. */
  readonly seeds?: number;
}

export interface ServeOptions
  extends
    DriveOptions,
    TelemetryOptions,
    ImageOptions,
    Pick<RunOptions, "seed" | "model" | "allocatorModel" | "onNotice"> {
  /** Ports, of which 0 is any that is free. With neither, 4420 and 10809. */
  readonly nvmeTcp?: number | string;
  readonly nbd?: number | string;
  /** The NVMe/TCP subsystem's name. Drives that one host connects at once need different ones. */
  readonly nqn?: string;
  /** Gives the image a new serial number and namespace identifiers, as a copy needs. */
  readonly newIdentity?: boolean;
  /** The address to listen on. Default 127.0.0.1. */
  readonly listen?: string;
  /** Completes commands as fast as they can be simulated, and not at their simulated latency. */
  readonly unpaced?: boolean;
  /** Called once it is listening, with the ports that it got. */
  readonly onReady?: (ports: { readonly nvmeTcp?: number; readonly nbd?: number }) => void;
  /** Shuts the drive down cleanly, after which the promise gives the report. */
  readonly signal: AbortSignal;
}
