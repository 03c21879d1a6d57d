import { KiB } from "../../sim/units";
import type { BoardSettings } from "../settings";
import { PAGE_TYPES } from "./geometry";
import { type FlashOp, OpKind } from "./operation";

const PART_BYTES = 4 * KiB;

function byPageType(types: number, lowerNs: number, upperNs: number | "same"): Float64Array {
  const stepNs = upperNs === "same" || types === 1 ? 0 : (upperNs - lowerNs) / (types - 1);
  return Float64Array.from({ length: types }, (_, type) => lowerNs + type * stepNs);
}

/** Array times. The pages of a block take turns at being lower, middle and upper pages. */
export class FlashTiming {
  readonly suspendNs: number;
  readonly resumeNs: number;
  readonly safePointNs: number;
  readonly partReadShare: number;
  private readonly wholeEraseNs: number;
  private readonly slowEraseShare: number;
  private readonly blocksPerPlane: number;
  private readonly readsNs: Float64Array;
  private readonly programsNs: Float64Array;
  private readonly slcReadNs: number;
  private readonly slcProgramNs: number;

  constructor(settings: BoardSettings) {
    const types = PAGE_TYPES[settings["flash.cell"]];
    this.readsNs = byPageType(types, settings["flash.readTime"], settings["flash.upperReadTime"]);
    const middleNs = settings["flash.middleReadTime"];
    if (middleNs !== "between") this.readsNs.fill(middleNs, 1, types - 1);
    this.partReadShare =
      settings["flash.pageSize"] > PART_BYTES ? settings["flash.partReadShare"] : 1;
    this.programsNs = byPageType(
      types,
      settings["flash.programTime"],
      settings["flash.upperProgramTime"],
    );
    this.slcReadNs = settings["flash.slcReadTime"];
    this.slcProgramNs = settings["flash.slcProgramTime"];
    const [meanNs, wholeNs] = [settings["flash.eraseTime"], settings["flash.wholeEraseTime"]];
    this.wholeEraseNs = wholeNs === "same" ? meanNs : Math.max(meanNs, wholeNs);
    this.slowEraseShare = this.wholeEraseNs === meanNs ? 1 : meanNs / this.wholeEraseNs;
    this.blocksPerPlane = settings["flash.blocks"];
    this.suspendNs = settings["flash.suspendTime"];
    this.resumeNs = settings["flash.resumeTime"];
    this.safePointNs = settings["flash.safePointInterval"];
  }

  /** Whether a read takes only `partReadShare` of its page's time. */
  isPartial({ transferBytes, partner, effort }: FlashOp): boolean {
    return (
      this.partReadShare < 1 &&
      transferBytes <= PART_BYTES &&
      partner === undefined &&
      effort === undefined
    );
  }

  /** For a program, copyback or erase, with its partners. */
  writeNs(first: FlashOp): number {
    if (first.kind === OpKind.erase) return this.eraseNs(first.block);
    if (first.isSlc) return this.slcProgramNs;
    let totalNs = this.programNs(first.page);
    if (first.kind === OpKind.copyback) return this.readNs(first.sourcePage) + totalNs;
    for (let op = first; op.partner !== undefined; op = op.partner)
      if (op.partner.page !== op.page) totalNs += this.programNs(op.partner.page);
    return totalNs;
  }

  /** For one sense of a whole page. */
  senseNs({ isSlc, page }: FlashOp): number {
    return isSlc ? this.slcReadNs : this.readNs(page);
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
