import type { Board } from "../../boards/board";
import type { FirmwareSettings } from "../settings";

/** Both of RLAlloc's networks, by layer. */
export interface AllocatorWeights {
  readonly moves: readonly Float32Array[];
  readonly lending: readonly Float32Array[];
}

export interface AllocatorSpec {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly seed: number;
  readonly weights: AllocatorWeights | undefined;
}
