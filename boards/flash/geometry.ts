import { KiB } from "../../sim/units";
import type { BoardSettings } from "../settings";

export const PAGE_TYPES = { slc: 1, mlc: 2, tlc: 3, qlc: 4 };

/**
 * Dies are numbered by channel, then chip; planes by die; blocks by plane. The reserve's
 * blocks come after those, and take turns among the dies. No size here counts them.
 */
export class Geometry {
  readonly channels: number;
  readonly chipsPerChannel: number;
  readonly diesPerChip: number;
  readonly planesPerDie: number;
  readonly blocksPerPlane: number;
  readonly pagesPerBlock: number;
  /** In SLC mode a block has one page for each word line. */
  readonly slcPagesPerBlock: number;
  /** Successive pages of a block that one command can program. */
  readonly shotRows: number;
  readonly pageBytes: number;
  readonly spareBytes: number;
  readonly blocks: number;
  readonly reserveBlocks: number;

  constructor(settings: BoardSettings) {
    this.channels = settings["flash.channels"];
    this.chipsPerChannel = settings["flash.chips"];
    this.diesPerChip = settings["flash.dies"];
    this.planesPerDie = settings["flash.planes"];
    this.blocksPerPlane = settings["flash.blocks"];
    this.pagesPerBlock = settings["flash.pages"];
    this.slcPagesPerBlock = (this.pagesPerBlock / PAGE_TYPES[settings["flash.cell"]]) | 0;
    this.shotRows = settings["flash.oneShot"] ? PAGE_TYPES[settings["flash.cell"]] : 1;
    this.pageBytes = settings["flash.pageSize"];
    const spare = settings["flash.spareSize"];
    this.spareBytes = spare === "auto" ? Math.max(64, (14 * this.pageBytes) / KiB) : spare;
    this.blocks = this.planes * this.blocksPerPlane;
    const reserve = settings["flash.reserveBlocks"];
    this.reserveBlocks = reserve === "auto" ? Math.max(48, Math.ceil(0.03 * this.blocks)) : reserve;
  }

  get dies(): number {
    return this.channels * this.chipsPerChannel * this.diesPerChip;
  }

  get planes(): number {
    return this.dies * this.planesPerDie;
  }

  get blocksWithReserve(): number {
    return this.blocks + this.reserveBlocks;
  }

  get blockBytes(): number {
    return this.pagesPerBlock * this.pageBytes;
  }

  get rawBytes(): number {
    return this.blocks * this.blockBytes;
  }

  pagesPerBlockIn(isSlc: boolean): number {
    return isSlc ? this.slcPagesPerBlock : this.pagesPerBlock;
  }

  dieAt(channel: number, chip: number, dieInChip: number): number {
    return (channel * this.chipsPerChannel + chip) * this.diesPerChip + dieInChip;
  }

  channelOfDie(die: number): number {
    return Math.floor(die / (this.chipsPerChannel * this.diesPerChip));
  }

  planeOfBlock(block: number): number {
    if (block < this.blocks) return (block / this.blocksPerPlane) | 0;
    const turn = (block - this.blocks) % this.planes;
    return (turn % this.dies) * this.planesPerDie + ((turn / this.dies) | 0);
  }

  dieOfBlock(block: number): number {
    return this.dieOfPlane(this.planeOfBlock(block));
  }

  dieOfPlane(plane: number): number {
    return (plane / this.planesPerDie) | 0;
  }
}
