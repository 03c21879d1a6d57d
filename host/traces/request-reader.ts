import { countOf, GiB } from "../../sim/units";
import type { Op } from "../workloads/workload";

export const MAX_REQUEST_BYTES = 4 * GiB;
export const MAX_OFFSET_BYTES = Number.MAX_SAFE_INTEGER - MAX_REQUEST_BYTES;

export interface TimedRequest {
  timeNs: number;
  op: Op;
  offsetBytes: number;
  bytes: number;
}

/** A trace file's requests, one at a time. */
export interface RequestReader extends Readonly<TimedRequest> {
  /** A number where the trace has one, which is the faster. */
  readonly device: string | number;
  readonly shareRead: number;
  /** The clock jumped, so this request has the last one's time and not its own. */
  readonly hasJumped?: boolean;
  /** Moves to the next request; false at the end of the trace. */
  next(): boolean;
  /** What was unusual, once all has been read. */
  describe(): string[];
}

type CountedNotice = readonly [count: number, text: string];

/** The notices of what did happen. */
export function counted(notices: readonly CountedNotice[]): string[] {
  return notices.filter(([count]) => count > 0).map(([, text]) => text);
}

export function otherEventsNotice(count: number): CountedNotice {
  return [count, `Passed over ${countOf(count, "event")} other than requests to the device.`];
}

export function stepsBack(count: number): CountedNotice {
  const requests = countOf(count, "request");
  return [count, `Time steps back for ${requests}; each is issued with the one before it.`];
}
