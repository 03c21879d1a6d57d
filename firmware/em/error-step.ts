import type { Policy } from "../../sim/setting";

/** A read that has not decoded yet. Levels are in steps of the retry table, and grow with retention. */
export interface FailedRead {
  /** The level of the first try: the block's remembered one, or 0. */
  readonly startLevel: number;
  /** What a calibration found, or else `startLevel`. */
  readonly bestLevel: number;
  readonly die: number;
  /** Its place in its block, which decides its type and layer. */
  readonly page: number;
  readonly eraseCount: number;
}

export interface ReadAttempt {
  /** Default `bestLevel`. */
  readonly level?: number;
  /** From 0, a hard decode, to 7. Each takes one more sense, unless an earlier try at this level made it. */
  readonly softLevels?: number;
  /** Sweeps for the best level first, at five senses. */
  readonly calibrates?: boolean;
  /** Reads the two neighbouring word lines too. */
  readonly usesNeighbours?: boolean;
}

export interface ErrorStep extends Policy {
  /** What to try: another read, a rebuild from parity, or nothing, to pass. */
  attempt(read: FailedRead): ReadAttempt | "parity" | undefined;
}

/** Makes the pipeline from the one that the settings describe. The hard decode always comes before it. */
export type ErrorStepsPolicy = (builtIn: ErrorStep[]) => readonly ErrorStep[];
