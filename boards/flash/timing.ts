import type { BoardSettings } from "../settings";

export const PAGE_TYPES = { slc: 1, mlc: 2, tlc: 3 };

function byPageType(types: number, lowerNs: number, upperNs: number | "same"): Float64Array {
  const stepNs = upperNs === "same" || types === 1 ? 0 : (upperNs - lowerNs) / (types - 1);
  return Float64Array.from({ length: types }, (_, type) => lowerNs + type * stepNs);
}

/** Array times. The pages of a block take turns at being lower, middle and upper pages. */
export class FlashTiming {
  readonly suspendNs: number;
  private readonly wholeEraseNs: number;
  private readonly slowEraseShare: number;
  private readonly blocksPerPlane: number;
  private readonly readsNs: Float64Array;
  private readonly programsNs: Float64Array;

  constructor(settings: BoardSettings) {
    const types = PAGE_TYPES[settings["flash.cell"]];
    this.readsNs = byPageType(types, settings["flash.readTime"], settings["flash.upperReadTime"]);
    this.programsNs = byPageType(
      types,
      settings["flash.programTime"],
      settings["flash.upperProgramTime"],
    );
    const [meanNs, wholeNs] = [settings["flash.eraseTime"], settings["flash.wholeEraseTime"]];
    this.wholeEraseNs = wholeNs === "same" ? meanNs : Math.max(meanNs, wholeNs);
    this.slowEraseShare = this.wholeEraseNs === meanNs ? 1 : meanNs / this.wholeEraseNs;
    this.blocksPerPlane = settings["flash.blocks"];
    this.suspendNs = settings["flash.suspendTime"];
  }

  readNs(page: number): number {
    return this.readsNs[page % this.readsNs.length];
  }

  programNs(page: number): number {
    return this.programsNs[page % this.programsNs.length];
  }

  /**
   * A tail depends on how long each stall is, and not only on their sum. The slow blocks have the
   * same places in every plane, so that the dies of a group stall together, as on the full board.
   */
  eraseNs(block: number): number {
    const [place, share] = [block % this.blocksPerPlane, this.slowEraseShare];
    return Math.round((place + 1) * share) > Math.round(place * share) ? this.wholeEraseNs : 0;
  }
}
