import { InputError } from "../sim/errors";
import { formatBytes, KiB, roundDown } from "../sim/units";
import { Geometry } from "./flash/geometry";
import type { BoardSettings } from "./settings";

const LARGEST_BLOCK_FORMAT_BYTES = 4 * KiB;

/** A map entry has 31 bits for a place on flash. */
export const MAX_PLACES = 2 ** 31 - 2;
/** That makes 128 TiB, beyond which the tables of blocks would not fit in memory. */
const MOST_PLACE_BYTES = 64 * KiB;
const MAX_DIES = 16384;

export function exposedBytes(settings: BoardSettings): number {
  const whole = new Geometry(settings).rawBytes * (1 - settings["flash.overprovisioning"]);
  const bytes = typeof settings.capacity === "number" ? settings.capacity : Math.round(whole);
  return roundDown(bytes, LARGEST_BLOCK_FORMAT_BYTES);
}

/** With a codec the map tells a page, and without one a place the size of a chunk will do. */
export function checkSize(
  settings: BoardSettings,
  { chunkBytes, hasCodec }: { chunkBytes: number; hasCodec: boolean },
): void {
  const { rawBytes, pageBytes, dies, pagesPerBlock, shotRows } = new Geometry(settings);
  if (pagesPerBlock % shotRows !== 0) {
    throw new InputError(
      `flash.oneShot programs ${shotRows} pages at a time, and a block has ${pagesPerBlock}. Make flash.pages a multiple of ${shotRows}.`,
    );
  }
  const limitBytes = MAX_PLACES * Math.min(MOST_PLACE_BYTES, hasCodec ? pageBytes : Infinity);
  if (rawBytes > limitBytes || dies > MAX_DIES) {
    const otherCures = hasCodec ? ", raise flash.pageSize, or leave the codec out" : "";
    throw new InputError(
      `the board has ${formatBytes(rawBytes)} of flash on ${dies} dies; the most that can be ` +
        `simulated is ${formatBytes(limitBytes)} on ${MAX_DIES}. ` +
        `Lower the capacity or the flash.* counts${otherCures}.`,
    );
  }
  if (rawBytes <= MAX_PLACES * chunkBytes) return;
  const leastBytes = 2 ** Math.ceil(Math.log2(rawBytes / MAX_PLACES));
  throw new InputError(
    `the board has ${formatBytes(rawBytes)} of flash, and with chunks of ${formatBytes(chunkBytes)} the most that can be ` +
      `simulated is ${formatBytes(MAX_PLACES * chunkBytes)}. Set chunk.size=${leastBytes / KiB}KiB or larger, or lower the capacity.`,
  );
}
