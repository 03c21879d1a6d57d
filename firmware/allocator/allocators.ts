import type { FirmwareSettings } from "../settings";
import type { Allocator } from "./allocator-policy";
import type { AllocatorSpec } from "./allocator-spec";
import { dynamicAllocator } from "./dynamic";
import { isolation } from "./isolation";
import { lendingRule } from "./lending-rule";
import type * as RlAllocModule from "./rlalloc";
import { stallsOf } from "./stalls";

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
