import { Geometry } from "../../boards/flash/geometry";
import { formatSettings, type Settings, wholeSchema } from "../../rig/schema";
import type { SettingsByName } from "../../sim/setting";
import { GiB } from "../../sim/units";
import type { JobRunner } from "../jobs/job-runner";
import type { Case } from "./cases";
import { PARAMETERS } from "./parameters";
import { type TrialFigures, trialJob, trialOf } from "./trial-job";

/** By how much each figure may miss before it counts as a poor fit. */
const TOLERANCES = { iops: 0.03, meanUs: 0.1, p99Us: 0.12 };
/** For trials that are as long, and on drives as large, as their figures need to be trusted. */
export const FAITHFUL_EFFORT = 5;
/** Stands in for a figure of no requests, which has no logarithm. */
const LEAST_FIGURE = 1e-3;

/** The flash and the DRAM that go with its capacity. The blocks fall just short, or the drive would be a model of itself. */
export function withCapacityMet(board: Settings, keepsBlocks: boolean): Settings {
  const { capacity } = board;
  if (typeof capacity !== "number") return board;
  const { planes, blockBytes } = new Geometry(board);
  const blocks = Math.floor(capacity / (1 - board["flash.overprovisioning"]) / planes / blockBytes);
  return {
    ...board,
    "flash.blocks": keepsBlocks ? board["flash.blocks"] : Math.max(6, blocks),
    "dram.size": Math.max(board["dram.size"], GiB * Math.ceil(capacity / 500e9)),
  };
}

/** All that differs from nandlab's defaults. */
export function changesOf(board: Settings): SettingsByName {
  const rows = Object.entries(formatSettings(board));
  return Object.fromEntries(
    rows.filter(([key]) => board[key as keyof Settings] !== wholeSchema[key].default),
  );
}

/** A closed loop's mean latency follows from its IOPS, so only a paced job's counts. */
function residualsOf({ jobs }: Case, simulated: TrialFigures): number[] {
  return jobs.flatMap(({ figures, isPaced }, job) =>
    figures.flatMap((measured) =>
      (["iops", "meanUs", "p99Us"] as const).flatMap((figure) => {
        const [wanted, got = 0] = [measured[figure], simulated[job][measured.op][figure]];
        if (wanted === undefined || (figure === "meanUs" && !isPaced)) return [];
        return Math.log(Math.max(LEAST_FIGURE, got) / wanted) / TOLERANCES[figure];
      }),
    ),
  );
}

/** Runs cases on boards, each pair once. */
export class Trials {
  private readonly known = new Map<Case, Map<string, Promise<TrialFigures>>>();
  private readonly allowances = new Map<Case, number[]>();

  constructor(
    private readonly runner: JobRunner,
    private readonly seed: number,
    private readonly keepsBlocks: boolean,
  ) {}

  run(one: Case, board: Settings, effort = 1, seed = this.seed): Promise<TrialFigures> {
    const set = changesOf(withCapacityMet(board, this.keepsBlocks));
    const heeded = Object.entries(set).filter(
      ([key]) => PARAMETERS.find((parameter) => parameter.key === key)?.affects(one) !== false,
    );
    const key = JSON.stringify([heeded, effort, seed]);
    const known = this.known.get(one) ?? new Map<string, Promise<TrialFigures>>();
    const figures =
      known.get(key) ??
      this.runner.run(trialJob, {
        name: one.name,
        workloads: [],
        options: { set, seed },
        extra: trialOf(one, one.precondition, effort),
      });
    this.known.set(one, known.set(key, figures));
    return figures;
  }

  async residuals(cases: readonly Case[], board: Settings): Promise<number[]> {
    const all = await Promise.all(cases.map((one) => this.run(one, board)));
    return cases.flatMap((one, index) =>
      residualsOf(one, all[index]).map(
        (residual, row) => residual + (this.allowances.get(one)?.[row] ?? 0),
      ),
    );
  }

  /** The quickest trials' models are too small for GC to be faithful. How far off they are changes little with the board. */
  async allowForSize(cases: readonly Case[], board: Settings): Promise<void> {
    const allow = async (one: Case): Promise<void> => {
      const [small, faithful] = await Promise.all(
        [1, FAITHFUL_EFFORT].map((effort) => this.run(one, board, effort)),
      );
      const own = residualsOf(one, small);
      this.allowances.set(
        one,
        residualsOf(one, faithful).map((residual, row) => residual - own[row]),
      );
    };
    await Promise.all(cases.filter(({ precondition }) => precondition === "steady").map(allow));
  }
}
