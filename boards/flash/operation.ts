import { NO_BYTES } from "../../sim/memory";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Trail } from "../probe/trail";
import type { ReadEffort } from "./read-effort";

export const enum OpKind {
  read = 0,
  program = 1,
  copyback = 2,
  erase = 3,
}

export const NO_SPARE = new Int32Array(0);

/** One operation on one page or block. Its owner reuses it once `onDone` has been called. */
export class FlashOp {
  die = 0;
  block = 0;
  page = 0;
  /** One bit a cell. A block keeps the mode of its first program until it is erased. */
  isSlc = false;
  /** A read tells the mode of its block, even when it fails. */
  foundSlc = false;
  /** Bytes that cross the channel. */
  transferBytes = 0;
  /** The page's bytes; empty in a run without content. */
  data = NO_BYTES;
  /** The spare area. A read that leaves it empty skips it. A copyback gets the source's here. */
  spare: Int32Array = NO_SPARE;

  sourceBlock = 0;
  sourcePage = 0;
  /** Leading words of `spare` that a copyback writes over the source's. */
  patchedSpareWords = 0;

  /** The next operation of the same multi-plane command. */
  partner: FlashOp | undefined = undefined;
  /** Set once a read's data starts over the channel, after which `transferBytes` cannot grow. */
  isTransferring = false;

  /** A program or erase that did not take, or a read of what a failure or a power cut left. */
  hasFailed = false;

  /** A read whose errors the ECC engine could not correct. It brings no bytes. */
  isUndecoded = false;
  /** The die gave no sign of life. */
  isUnanswered = false;
  /** A read's reference voltage, in steps of the retry table from the default. */
  level = DOUBLE_ZERO;
  /** Undefined for a plain read. */
  effort: ReadEffort | undefined = undefined;
  /** A read that bit errors and dead dies do not touch. See docs/errors.md. */
  isInfallible = false;

  // For whoever queues the operation.
  previous: FlashOp | undefined = undefined;
  next: FlashOp | undefined = undefined;
  ticket = 0;
  isForGc = false;
  /** Only the timeline tells folding from other GC. */
  isForFolding = false;
  /** Whose data it is. */
  stream = 0;
  /** Its owner sees to a failure. For any other, the block is replaced and the owner never knows. */
  handlesFailure = false;

  /** Only on a board with a probe. */
  trail: Trail | undefined = undefined;
  /** The die's time on GC when the operation began to wait. */
  gcMarkNs = DOUBLE_ZERO;

  constructor(
    readonly kind: OpKind,
    public onDone: () => void,
  ) {}
}
