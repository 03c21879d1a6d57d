import type { Profile } from "../sim/setting";
import type { firmwareSchema } from "./settings";

export const firmwarePresets: Readonly<Record<string, Profile<typeof firmwareSchema>>> = {
  conventional: {
    summary: "4 KiB map, write buffer, read cache, drive-wide block groups, no compression",
    settings: {},
  },
  bare: {
    summary: "Page map and greedy GC with nothing else, for checks against theory and MQSim",
    settings: {
      "chunk.size": "page",
      "buffer.size": 0,
      "cache.size": 0,
      "group.width": 1,
      "group.allPlanes": false,
      "placement.mode": "static",
      "gc.urgentFreeGroups": 2,
      "gc.backgroundShare": 0,
      "wear.staticThreshold": "off",
      "scheduler.suspendPrograms": false,
      "scheduler.suspendErases": false,
    },
  },
  lz4: {
    summary: "conventional, with each chunk compressed by LZ4 and packed",
    settings: { "compression.codec": "lz4" },
  },
};
