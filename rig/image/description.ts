import type { Layout } from "../../firmware/ftl/layout";
import { InputError } from "../../sim/errors";
import type { SettingValue } from "../../sim/setting";
import { damaged } from "./container";

type Texts = Readonly<Record<string, SettingValue>>;

/** The drive that an image holds, as JSON in its `drive` section. */
export interface ImageDescription {
  readonly board: string;
  readonly firmware: string;
  /** The firmware has code of the user's own, which the image does not hold. */
  readonly hasOwnCode: boolean;
  readonly seed: number;
  readonly settings: Texts;
  /** For the settings that `capacity` changed, what they were before. */
  readonly unfitted: Texts;
  /** The firmware's and the host's settings that the board brought, for whatever firmware opens the image. */
  readonly boardDefaults?: Texts;
  readonly layout: Readonly<Record<string, number>>;
}

/** These decide where things lie on flash, so an image keeps those that it was made with. */
export const FIXED_BY_IMAGE =
  /^(capacity|flash\.(channels|chips|dies|planes|blocks|pages|pageSize|spareSize|overprovisioning|reserveBlocks|factoryBadShare|oneShot)|nvme\.blockSize|(chunk|extent)\..*|compression\.(codec|dictionaries)|dictionary\.(size|memory)|map\.cacheSize|em\.parity|group\..*|placement\..*)$/;

export function describeLayout(layout: Layout): ImageDescription["layout"] {
  const { lanes, blocksPerGroup, hostChunks, mapChunks, dictionarySlots, chunksPerDictionary } =
    layout;
  return {
    lanes,
    blocksPerGroup,
    hostChunks,
    mapChunks,
    dictionarySlots,
    chunksPerDictionary,
    shotPages: layout.shotPages,
    extentChunks: layout.extentChunks,
  };
}

/** A user's codec or streams can change the layout with no change of setting. */
export function checkLayout({ layout: stored, firmware }: ImageDescription, layout: Layout): void {
  const now = describeLayout(layout);
  const key = Object.keys(stored).find((name) => stored[name] !== now[name]);
  if (key === undefined) return;
  throw new InputError(
    `the image's ${key} is ${stored[key]}, and this firmware would make it ${now[key]}. Open it with the firmware that made it, ${firmware}.`,
  );
}

export function parseDescription(json: Buffer): ImageDescription {
  try {
    const found = JSON.parse(json.toString()) as ImageDescription;
    const hasNames = typeof found.board === "string" && typeof found.firmware === "string";
    const hasTables = [
      found.settings,
      found.unfitted,
      found.layout,
      found.boardDefaults ?? {},
    ].every((table) => table instanceof Object);
    if (hasNames && hasTables && Number.isSafeInteger(found.seed)) return found;
  } catch {
    // The same complaint serves.
  }
  throw damaged("its settings");
}
