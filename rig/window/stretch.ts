import type { RequestCounts, RequestMeter } from "../../host/driver/request-meter";
import type { DriveLogs } from "../drive-logs";
import { type DriveCounts } from "../drive-logs";
import type { Trend } from "./trend";

/** A stretch of the run in which one phase was measured. */
export interface Stretch {
  readonly phase: number;
  readonly startNs: number;
  readonly endNs: number;
  /** By tenant. */
  readonly requests: readonly RequestCounts[];
  readonly drive: DriveCounts;
  readonly trend?: Trend;
}

export interface JobRecord {
  readonly name: string;
  readonly tenant: number;
  fromNs: number;
  readonly counts: RequestCounts;
}

/** What a run measured. */
export interface Measured {
  readonly stretches: readonly Stretch[];
  readonly phaseNames: readonly string[];
  readonly jobs: readonly JobRecord[];
}

/** For a drive that has no window: everything from `startNs`, which is when `logs` were opened. */
export function measuredWhole(
  name: string,
  meters: readonly RequestMeter[],
  logs: DriveLogs,
  startNs: number,
): Measured {
  const requests = meters.map(({ counts }) => counts);
  const stretch = { phase: 0, startNs, endNs: Infinity, requests, drive: logs.read() };
  return { stretches: [stretch], phaseNames: [name], jobs: [] };
}
