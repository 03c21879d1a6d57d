import type { Board } from "../../boards/board";
import type { FirmwareSettings } from "../settings";
import type { Allocator } from "./allocator-policy";
import { dynamicAllocator } from "./dynamic";
import { isolation } from "./isolation";
import { lendingRule } from "./lending-rule";
import type * as RlAllocModule from "./rlalloc";
import { stallsOf } from "./stalls";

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

const networks = (): typeof RlAllocModule => require("./rlalloc") as typeof RlAllocModule;

function isolatingAllocator({ board, settings }: AllocatorSpec): Allocator {
  const stalls = stallsOf({ ...board.settings, ...settings });
  return {
    name: "isolate",
    cycles: 2000,
    ...isolation({ stalls, settings, lend: lendingRule(stalls) }),
  };
}

export const ALLOCATORS: Readonly<
  Record<FirmwareSettings["allocator"], (spec: AllocatorSpec) => Allocator>
> = {
  shared: () => ({ name: "shared", cycles: 0, sharesAll: true }),
  static: () => ({ name: "static", cycles: 0 }),
  dynamic: dynamicAllocator,
  isolate: isolatingAllocator,
  rlalloc: (spec) => networks().rlAllocator(spec),
  "rlalloc-paper": (spec) => networks().paperAllocator(spec),
};
