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
      "checkpoint.interval": "off",
      "wear.staticThreshold": "off",
      "scheduler.suspendPrograms": false,
      "scheduler.suspendErases": false,
    },
  },
  multistream: {
    summary: "As in the RLAlloc paper: block groups within chips, and no buffer or cache",
    settings: { "group.width": "chip", "buffer.size": 0, "cache.size": 0 },
  },
  lz4: {
    summary: "conventional, with each chunk compressed by LZ4 and packed",
    settings: { "compression.codec": "lz4" },
  },
  pensieve: {
    summary: "lz4, with a classifier, bypass and a shared dictionary for each class",
    settings: {
      "compression.codec": "lz4",
      "compression.dictionaries": true,
      "classifier.classes": "best",
    },
  },
  "pensieve-engine": {
    summary:
      "pensieve, with deflate on the board's engine, extents, and learning in the background",
    settings: {
      "compression.codec": "deflate",
      "compression.engine": true,
      "compression.dictionaries": true,
      "classifier.classes": "best",
      "extent.size": "64KiB",
      "dictionary.priority": "background",
    },
  },
  "pensieve-paper": {
    summary: "As published: 1 MiB chunks in whole pages, 64 classes, shared Huffman tables",
    settings: {
      "chunk.size": "1MiB",
      "chunk.allocation": "whole-pages",
      "compression.codec": "huffman",
      "compression.dictionaries": true,
      "classifier.classes": 64,
      "dictionary.adoption": "always",
      "dictionary.sampleMemory": "64MiB",
      // The paper's 512 buffers serve both purposes. These are the same DRAM that the others get.
      "buffer.size": "256MiB",
      "cache.size": "256MiB",
    },
  },
};
