import fc from "fast-check";
import { drawSettings } from "../../bench/soak/draw";
import { firmwareSchema } from "../../firmware/settings";
import { InputError } from "../../sim/errors";
import { Random } from "../../sim/random";
import { KiB } from "../../sim/units";
import { ModelCheck } from "./model-check";
import { Rig } from "./rig";
import { seeded } from "./seeded";

const CHUNK_SIZES = [4, 8, 16, 32, 64, 128, 256, 512, 1024].map((size) => size * KiB);
const choicesOf = (key) => firmwareSchema[key].words;
export const CODECS = choicesOf("compression.codec");

/** What shapes the data path most, and so is drawn for every case. */
function variations(chunkBytes, codec) {
  const oneOf = fc.constantFrom;
  return fc
    .record({
      "flash.pageSize": oneOf(2 * KiB, 4 * KiB, 8 * KiB, 16 * KiB),
      "flash.pages": oneOf(4, 6, 8),
      "flash.planes": oneOf(1, 2),
      "flash.dies": oneOf(1, 2, 3),
      "flash.upperProgramTime": oneOf("same", "3ms"),
      "cores.count": oneOf(1, 8),
      "cores.clock": oneOf("2GHz", "unlimited"),
      "nvme.blockSize": oneOf(512, 512, 4096),
      "nvme.maxTransfer": oneOf(32 * KiB, 128 * KiB).map((bytes) =>
        Math.max(bytes, 2 * chunkBytes),
      ),
      "nvme.commandSlots": oneOf(3, 4096),
      "chunk.allocation": oneOf("packed", "packed", "whole-pages"),
      "extent.size": oneOf("off", "16KiB", "64KiB"),
      "classifier.classes": codec === "none" ? oneOf("off") : oneOf("off", "best", 64),
      "compression.dictionaries": oneOf(true, true, false),
      "dictionary.size": oneOf("8KiB", "60KiB"),
      "buffer.size": oneOf(0, 1, 3, 40).map((chunks) => chunks * chunkBytes),
      "buffer.idleTime": oneOf("50us", "100ms", "never"),
      "buffer.eviction": oneOf(...choicesOf("buffer.eviction")),
      "cache.size": oneOf(0, 1, 8).map((chunks) => chunks * chunkBytes),
      "map.cacheSize": oneOf("all", "all", chunkBytes),
      "group.width": oneOf(1, 2, "all"),
      "group.allPlanes": fc.boolean(),
      "placement.mode": oneOf("static", "dynamic"),
      "placement.order": oneOf(...choicesOf("placement.order")),
      "gc.victim": oneOf(...choicesOf("gc.victim")),
      "gc.urgentFreeGroups": oneOf(2, 3),
      "gc.backgroundShare": oneOf(0, 0.5),
      "gc.copyback": fc.boolean(),
      "wear.dynamic": oneOf(...choicesOf("wear.dynamic")),
      "wear.staticThreshold": oneOf(1, "off"),
      "scheduler.policy": oneOf(...choicesOf("scheduler.policy")),
      "scheduler.multiPlane": fc.boolean(),
      "scheduler.suspendPrograms": fc.boolean(),
      "scheduler.suspendErases": fc.boolean(),
    })
    .filter((set) => set["chunk.allocation"] === "packed" || chunkBytes >= set["flash.pageSize"]);
}

/** A drive of a few MiB on several dies, whose blocks grow until a stripe holds a chunk. */
function rigFor(chunkBytes, set) {
  const rowBytes = 2 * set["flash.dies"] * set["flash.planes"] * set["flash.pageSize"];
  const pages = set["flash.pages"] * Math.ceil(chunkBytes / (rowBytes * set["flash.pages"]));
  const usableShare = 1 - ((rowBytes * pages) % chunkBytes) / (rowBytes * pages);
  return Rig.tiny({
    ...set,
    "chunk.size": chunkBytes,
    "flash.pages": pages,
    "flash.blocks": 20,
    "flash.overprovisioning": 1 - 0.65 * usableShare,
  });
}

/** Fills in the firmware's other settings from its schema, drawing again until they go together. */
function rigWithOthersDrawn(chunkBytes, set, seed) {
  const random = new Random(seed, "other settings");
  for (let tries = 1; ; tries++) {
    try {
      return rigFor(chunkBytes, { ...drawSettings(random, firmwareSchema), ...set });
    } catch (error) {
      if (!(error instanceof InputError) || tries === 200) throw error;
    }
  }
}

/** Defines a test for each codec and chunk size. The slow codecs' larger chunks are left to `test:real`. */
export function matchByteArray(part: "quick" | "slow") {
  for (const codec of CODECS) {
    for (const chunkBytes of CHUNK_SIZES) {
      const isQuick = ["none", "lz4"].includes(codec) || [4 * KiB, 16 * KiB].includes(chunkBytes);
      if (isQuick !== (part === "quick")) continue;
      it(`match a byte array through heavy GC: ${chunkBytes / KiB} KiB chunks, codec ${codec}`, function () {
        const options = seeded(chunkBytes <= 16 * KiB && ["none", "lz4"].includes(codec) ? 4 : 1);
        this.timeout(options.numRuns * 60_000);
        const property = fc.property(variations(chunkBytes, codec), fc.nat(), (set, seed) => {
          const rig = rigWithOthersDrawn(chunkBytes, { ...set, "compression.codec": codec }, seed);
          const check = new ModelCheck(rig, seed);
          const { cells, geometry } = rig.drive.board;
          check.fill();
          for (let rounds = 0; rounds < 30 || cells.totals.erases < 3 * geometry.blocks; rounds++)
            check.round();
          check.checkAll();
          rig.audit();
        });
        fc.assert(property, options);
      });
    }
  }
}
