import { KiB } from "../../sim/units";
import type { BoardSettings } from "../settings";

/** Dies are numbered by channel, then chip; planes by die; blocks by plane. */
export class Geometry {
  readonly channels: number;
  readonly chipsPerChannel: number;
  readonly diesPerChip: number;
  readonly planesPerDie: number;
  readonly blocksPerPlane: number;
  readonly pagesPerBlock: number;
  readonly pageBytes: number;
  readonly spareBytes: number;

  constructor(settings: BoardSettings) {
    this.channels = settings["flash.channels"];
    this.chipsPerChannel = settings["flash.chips"];
    this.diesPerChip = settings["flash.dies"];
    this.planesPerDie = settings["flash.planes"];
    this.blocksPerPlane = settings["flash.blocks"];
    this.pagesPerBlock = settings["flash.pages"];
    this.pageBytes = settings["flash.pageSize"];
    const spare = settings["flash.spareSize"];
    this.spareBytes = spare === "auto" ? Math.max(64, (14 * this.pageBytes) / KiB) : spare;
  }

  get dies(): number {
    return this.channels * this.chipsPerChannel * this.diesPerChip;
  }

  get planes(): number {
    return this.dies * this.planesPerDie;
  }

  get blocks(): number {
    return this.planes * this.blocksPerPlane;
  }

  get blockBytes(): number {
    return this.pagesPerBlock * this.pageBytes;
  }

  get rawBytes(): number {
    return this.blocks * this.blockBytes;
  }

  dieAt(channel: number, chip: number, dieInChip: number): number {
    return (channel * this.chipsPerChannel + chip) * this.diesPerChip + dieInChip;
  }

  channelOfDie(die: number): number {
    return Math.floor(die / (this.chipsPerChannel * this.diesPerChip));
  }

  planeOfBlock(block: number): number {
    return (block / this.blocksPerPlane) | 0;
  }

  dieOfPlane(plane: number): number {
    return (plane / this.planesPerDie) | 0;
  }
}
