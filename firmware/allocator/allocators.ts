import type { Board } from "../../boards/board";
import type { FirmwareSettings } from "../settings";
import type { Allocator } from "./allocator-policy";
import { dynamicAllocator } from "./dynamic";
import type * as RlAllocModule from "./rlalloc";

export interface AllocatorSpec {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly seed: number;
  readonly weights: readonly Float32Array[] | undefined;
}

export const ALLOCATORS: Readonly<
  Record<FirmwareSettings["allocator"], (spec: AllocatorSpec) => Allocator>
> = {
  shared: () => ({ name: "shared", cycles: 0, sharesAll: true }),
  static: () => ({ name: "static", cycles: 0 }),
  dynamic: dynamicAllocator,
  rlalloc: ({ board, settings, seed, weights }) =>
    (require("./rlalloc") as typeof RlAllocModule).rlAllocator(board, settings, seed, weights),
};
