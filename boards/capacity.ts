import { InputError } from "../sim/errors";
import { asSmallInteger } from "../sim/numbers";
import { formatBytes, KiB, MiB, roundDown } from "../sim/units";
import { Geometry } from "./flash/geometry";
import type { BoardSettings } from "./settings";

const LARGEST_BLOCK_FORMAT_BYTES = 4 * KiB;

/** With fewer, the blocks that GC keeps open or free eat enough of the spare to distort it. */
const WANTED_SPARE_BLOCKS = 16;
/** With fewer, GC cannot work at all. */
const LEAST_SPARE_BLOCKS = 6;
/** Dies are not given up past the point where parity takes this much. */
const MOST_PARITY_SHARE = 1 / 8;
const LEAST_PAGES_PER_BLOCK = 8;
/** Page numbers, in 4 KiB units, have to fit in 31 bits. */
const MAX_SLOTS = 2 ** 31 - 2;
const MAX_DIES = 16384;

/** What gives way, in turn, once fewer blocks per plane will not do. */
const SHRINK_ORDER = [
  "flash.pages",
  "flash.dies",
  "flash.chips",
  "flash.channels",
  "flash.planes",
] as const;

export function exposedBytes(settings: BoardSettings): number {
  const whole = new Geometry(settings).rawBytes * (1 - settings["flash.overprovisioning"]);
  const bytes = settings.capacity === "auto" ? Math.round(whole) : settings.capacity;
  return roundDown(bytes, LARGEST_BLOCK_FORMAT_BYTES);
}

/** What the firmware asks of the flash. */
export interface FirmwareNeeds {
  /** One block from every plane must together hold this. */
  readonly chunkBytes: number;
  /** Blocks of each plane that further streams keep open. */
  readonly openBlocks: number;
  /** The share of the flash that parity would take, which the host does not get. */
  parityShareOf(geometry: Geometry): number;
}

/** Resizes the flash to the `capacity` setting, keeping its timing and its share of spare. */
export function fitCapacity(
  board: BoardSettings,
  { chunkBytes, openBlocks, parityShareOf }: FirmwareNeeds,
): BoardSettings {
  const mostParityShare = Math.max(MOST_PARITY_SHARE, parityShareOf(new Geometry(board)));
  if (board.capacity === "auto") {
    const parityShare = parityShareOf(new Geometry(board));
    return checkSize(
      parityShare === 0
        ? board
        : { ...board, capacity: roundDown(exposedBytes(board) * (1 - parityShare), MiB) },
    );
  }
  const capacityBytes = exposedBytes(board);
  const spareShare = board["flash.overprovisioning"];
  const wantedBlocks = Math.min(
    board["flash.blocks"],
    (WANTED_SPARE_BLOCKS + openBlocks) / spareShare,
  );
  const stripeBytes = (settings: BoardSettings): number => {
    const geometry = new Geometry(settings);
    return roundDown(
      Math.round(geometry.planes * (1 - parityShareOf(geometry))) * geometry.blockBytes,
      chunkBytes,
    );
  };
  const blocksFor = (settings: BoardSettings): number =>
    Math.ceil(capacityBytes / (1 - spareShare) / stripeBytes(settings) - 1e-6);

  let fitted = board;
  for (const key of SHRINK_ORDER) {
    const least = key === "flash.pages" ? LEAST_PAGES_PER_BLOCK : 1;
    while (blocksFor(fitted) < wantedBlocks && fitted[key] > least) {
      const smaller = { ...fitted, [key]: Math.max(least, fitted[key] >> 1) };
      if (stripeBytes(smaller) === 0 || parityShareOf(new Geometry(smaller)) > mostParityShare)
        break;
      fitted = smaller;
    }
  }
  if (stripeBytes(fitted) === 0) return checkSize(fitted);

  const leastBlocks =
    Math.ceil(capacityBytes / stripeBytes(fitted)) + LEAST_SPARE_BLOCKS + openBlocks;
  const blocks = asSmallInteger(Math.max(blocksFor(fitted), leastBlocks));
  fitted = { ...fitted, "flash.blocks": blocks };
  const keptShare = Math.min(1, new Geometry(fitted).rawBytes / new Geometry(board).rawBytes);
  return checkSize({ ...fitted, "dram.dataSize": Math.floor(board["dram.dataSize"] * keptShare) });
}

function checkSize(settings: BoardSettings): BoardSettings {
  const { rawBytes, pageBytes, dies } = new Geometry(settings);
  const limitBytes = MAX_SLOTS * Math.min(pageBytes, 4 * KiB);
  if (rawBytes > limitBytes || dies > MAX_DIES) {
    throw new InputError(
      `the board has ${formatBytes(rawBytes)} of flash on ${dies} dies; the most that can be ` +
        `simulated is ${formatBytes(limitBytes)} on ${MAX_DIES}. Lower the capacity or the flash.* counts.`,
    );
  }
  return settings;
}
