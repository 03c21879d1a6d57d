import { InputError } from "../sim/errors";
import { formatBytes, KiB, roundDown } from "../sim/units";
import { Geometry } from "./flash/geometry";
import type { BoardSettings } from "./settings";

const LARGEST_BLOCK_FORMAT_BYTES = 4 * KiB;

/** Page numbers, in 4 KiB units, have to fit in 31 bits. */
const MAX_SLOTS = 2 ** 31 - 2;
const MAX_DIES = 16384;

export function exposedBytes(settings: BoardSettings): number {
  const whole = new Geometry(settings).rawBytes * (1 - settings["flash.overprovisioning"]);
  const bytes = typeof settings.capacity === "number" ? settings.capacity : Math.round(whole);
  return roundDown(bytes, LARGEST_BLOCK_FORMAT_BYTES);
}

export function checkSize(settings: BoardSettings): void {
  const { rawBytes, pageBytes, dies, pagesPerBlock, shotRows } = new Geometry(settings);
  if (pagesPerBlock % shotRows !== 0) {
    throw new InputError(
      `flash.oneShot programs ${shotRows} pages at a time, and a block has ${pagesPerBlock}. Make flash.pages a multiple of ${shotRows}.`,
    );
  }
  const limitBytes = MAX_SLOTS * Math.min(pageBytes, 4 * KiB);
  if (rawBytes > limitBytes || dies > MAX_DIES) {
    throw new InputError(
      `the board has ${formatBytes(rawBytes)} of flash on ${dies} dies; the most that can be ` +
        `simulated is ${formatBytes(limitBytes)} on ${MAX_DIES}. Lower the capacity or the flash.* counts.`,
    );
  }
}
