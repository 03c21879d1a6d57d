import { PART_NAMES, Trail } from "../../../boards/probe/trail";
import type { FinishedRequest } from "../../../host/driver/block-port";

export const OP_NAMES = ["read", "write", "trim", "flush"] as const;

/** A request that has just completed. One object serves for all. */
export class MeasuredRequest {
  tenant = 0;
  /** By the host's own clock, and so a check on the trail. */
  latencyNs = 0;
  request: FinishedRequest | undefined = undefined;
  /** From its arrival: the time until its last command was fetched, then that command's trail. */
  readonly trail = new Trail();
  readonly partsNs = new Float64Array(PART_NAMES.length);
}
