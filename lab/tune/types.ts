import type { SettingsByName } from "../../sim/setting";
import type { RunnerOptions } from "../jobs/job-runner";
import type { RunOptions } from "../options";

export interface TuneOptions
  extends
    RunnerOptions,
    Pick<
      RunOptions,
      | "board"
      | "capacity"
      | "seed"
      | "columns"
      | "var"
      | "runtime"
      | "html"
      | "onNotice"
      | "onProgress"
      | "signal"
    > {
  /** The preset, settings file or code to start from. */
  readonly firmware?: string;
  /** A setting that is given here is not searched. */
  readonly set?: RunOptions["set"];
  /** Files whose bytes the writes carry. It adds the chunk size, the codec and the allocator to the search. */
  readonly content?: string;
  /** ConfDB's directory. Default `nandlab-confdb`. */
  readonly db?: string;
  /** The files are this with `.board.yaml` and `.firmware.yaml`, or for code `.firmware.ts`. Default `tuned`. */
  readonly out?: string;
  readonly interface?: "nvme" | "sata";
  readonly flash?: "slc" | "mlc" | "tlc";
  /** Each defaults to the starting board's. DRAM is that for data and for the map. */
  readonly maxDies?: number | string;
  readonly maxChannels?: number | string;
  readonly maxDram?: number | string;
  /** The paper's ranges, in place of the default budgets for dies and channels. */
  readonly loose?: boolean;
  /** As a multiple of the starting drive's. Default 1.25 with `load`, or else no limit. If given, it lifts the other budgets' defaults. */
  readonly maxCost?: number | string;
  /** A YAML or JSON file with the costs of parts, where they differ from the built-in ones. */
  readonly costs?: string;
  /** Paces every workload to this share of the starting drive's throughput, such as "70%". Default: their own pace. */
  readonly load?: number | string;
  /** The weight of throughput against latency. Default 0.9, or with `load` 0.3. */
  readonly alpha?: number | string;
  /** The weight of the other workloads against the target. Default 0.1. */
  readonly beta?: number | string;
  /** Workloads that must not suffer. Default: ConfDB's other categories, or else three built-in ones. */
  readonly other?: readonly string[];
  /** The most drives to simulate, the starting one included. Default 200. */
  readonly budget?: number | string;
  /** Searches again although ConfDB has an answer, from the best that the category has tried. */
  readonly retune?: boolean;
  /** Tries drives at random, as a yardstick. */
  readonly random?: boolean;
  /** Also runs the winner and the starting drive at their full size. */
  readonly fullSize?: boolean;
}

/** Over 1 is better than the starting drive. */
export interface Gain {
  readonly name: string;
  readonly latency: number;
  readonly throughput: number;
}

export interface Graded {
  /** 0 for the starting drive. */
  readonly grade: number;
  readonly target: Gain;
  readonly others: readonly Gain[];
}

export interface ParameterFigures {
  readonly name: string;
  readonly kind: "continuous" | "discrete" | "boolean" | "categorical";
  /** The grade at each value that the coarse sweep tried. */
  readonly sweep: readonly { readonly value: string | number | boolean; readonly grade: number }[];
  /** LASSO's change in grade over its whole range. Absent if the sweep dropped it, or there was no pruning. */
  readonly coefficient?: number;
  readonly isKept: boolean;
}

export interface Change {
  readonly name: string;
  readonly from: string;
  readonly to: string;
}

/** The winner beside the same drive without this one change. The gains are absent if there can be no such drive. */
export interface Purchase extends Change {
  /** As a share of the starting drive's cost. */
  readonly addedCost: number;
  readonly latency?: number;
  readonly throughput?: number;
}

/** A drive that none as cheap beat, with the target's gains in the search. */
export interface FrontPoint extends Omit<Gain, "name"> {
  readonly cost: number;
  readonly grade: number;
  readonly changes: readonly Change[];
}

export interface TuneAnswer {
  /** On the part of the workloads that the search saw. */
  readonly best: Graded & {
    /** As a multiple of the starting drive's. */
    readonly cost: number;
    /** All of the board's and the firmware's, as `--set` takes them. */
    readonly settings: SettingsByName;
    readonly changes: readonly Change[];
  };
  /** The same drive, on a later part. */
  readonly heldOut: Graded;
  /** With `load`: the target's gain in latency on that part, at the workload's own pace. */
  readonly latencyAtOwnPace?: number;
  /** The best at no added cost, if the winner costs more. */
  readonly sameCost?: Pick<TuneAnswer, "best" | "heldOut">;
  readonly purchases: readonly Purchase[];
  readonly front: readonly FrontPoint[];
  /** The held-out part, at full size. */
  readonly fullSize?: Graded;
  readonly parameters: readonly ParameterFigures[];
  /** The grade of each drive simulated, in order. Null for one that the firmware refused. */
  readonly history: readonly (number | null)[];
  readonly simulations: number;
  readonly converged: boolean;
}

export interface TuneReport extends TuneAnswer {
  readonly format: 1;
  readonly workload: string;
  readonly category: { readonly name: string; readonly isNew: boolean };
  /** As a share, if it was given. */
  readonly load?: number;
  readonly maxCost: number;
  readonly costs: Readonly<Record<string, number>>;
  /** ConfDB had the answer, so nothing was searched. */
  readonly known: boolean;
  readonly files: { readonly board: string; readonly firmware: string };
  readonly seed: number;
  /** `simulations` leaves out those whose results ConfDB had. */
  readonly wall: { readonly seconds: number; readonly simulations: number };
}
