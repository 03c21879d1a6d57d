import { normalTail } from "../../sim/distributions";
import { scramble } from "../../sim/random";
import { NS_PER_SECOND } from "../../sim/units";
import { CODEWORD_BYTES } from "../ecc";
import type { BoardSettings } from "../settings";
import { CELL_PHYSICS, type CellPhysics, type Condition, type Stress } from "./cell-physics";
import { BlockFlag, type Cells } from "./cells";
import type { FlashOp } from "./operation";

const CODEWORD_BITS = 8 * CODEWORD_BYTES;
/** Errors grow as a bell curve's inverse with the distance from the best level. This is its width. */
const WIDTH_LEVELS = 1.15;
const LAYERS = 48;
/** Lower, middle and upper pages. */
const PAGE_TYPE_FACTORS = {
  slc: [1],
  mlc: [0.9, 1.1],
  tlc: [0.88, 1.12, 1],
  qlc: [0.85, 1.05, 1.05, 1.05],
};
const AUTO_CORRECTABLE_BITS = { slc: 24, mlc: 24, tlc: 72, qlc: 120 };
/** Standard deviations, as shares. */
const SPREAD = { die: 0.04, block: 0.04, layer: 0.06 };
/** A deviate made of three uniform numbers is never further out. */
const MOST_DEVIATIONS = 3;
const NEIGHBOUR_ERROR_SHARE = 0.75;
/** Cells under this much stress are checked once, and not at each read. */
const MILD: Stress = { cycles: 300, ageNs: 3600 * NS_PER_SECOND, readsPerPage: 50 };
const NEGLIGIBLE_CHANCE = 1e-10;

const enum Salt {
  rate = 1,
  drift = 2,
  codewords = 3,
}

/** From 1.2e-2 at one level to 2e-2 at seven, for a code whose hard decode corrects 72 bits. */
function softGain(softLevels: number): number {
  return softLevels === 0 ? 1 : 1.22 + 0.15 * Math.min(softLevels, 7);
}

/**
 * Decides whether the ECC engine can decode a read. No bit is flipped: the number of errors is drawn,
 * and a page's draw stays the same until its block is erased, so trying again gains nothing by luck.
 */
export class BitErrors {
  private readonly physics: CellPhysics;
  private readonly correctableBits: number;
  private readonly typeFactors: readonly number[];
  private readonly isMildSafe: boolean;
  private readonly stress: Stress = { cycles: 0, ageNs: 0.5, readsPerPage: 0.5 };
  private readonly condition: Condition = { leastErrorRate: 0.5, bestLevel: 0.5 };
  private readonly mildReads: number;
  private readonly seedHash: number;

  constructor(
    private readonly cells: Cells,
    settings: BoardSettings,
  ) {
    const [cell, bits] = [settings["flash.cell"], settings["ecc.correctableBits"]];
    this.physics = CELL_PHYSICS[cell];
    this.correctableBits = bits !== "auto" ? bits : AUTO_CORRECTABLE_BITS[cell];
    this.typeFactors = PAGE_TYPE_FACTORS[cell];
    this.mildReads = MILD.readsPerPage * cells.geometry.pagesPerBlock;
    this.seedHash = scramble(cells.seed | 0);
    const worst = Math.exp(MOST_DEVIATIONS * (SPREAD.die + SPREAD.block + SPREAD.layer));
    this.physics(MILD, this.condition);
    const { leastErrorRate, bestLevel } = this.condition;
    const errors = this.meanErrors(
      leastErrorRate * worst * Math.max(...this.typeFactors),
      bestLevel * worst,
    );
    this.isMildSafe =
      normalTail((this.correctableBits - errors) / Math.sqrt(errors)) < NEGLIGIBLE_CHANCE;
  }

  /** For a read of a programmed page. A calibration also moves `op.level`. */
  canDecode(op: FlashOp, calendarNs: number): boolean {
    const { cells } = this;
    const { block } = op;
    const isPlain = op.level === 0 && op.effort === undefined && cells.dieWeakness[op.die] === 1;
    const isMild =
      cells.eraseCounts[block] <= MILD.cycles &&
      calendarNs - cells.programmedAtNs[block] <= MILD.ageNs &&
      cells.readCounts[block] <= this.mildReads;
    return (isPlain && isMild && this.isMildSafe) || this.draw(op, calendarNs);
  }

  private draw(op: FlashOp, calendarNs: number): boolean {
    const { cells, stress, condition } = this;
    const { block, page, die, effort } = op;
    const isSlc = (cells.flags[block] & BlockFlag.slc) !== 0;
    const pagesPerBlock = cells.geometry.pagesPerBlockIn(isSlc);
    const weakness = cells.dieWeakness[die];
    stress.cycles = cells.eraseCounts[block];
    stress.ageNs = Math.max(0, calendarNs - cells.programmedAtNs[block]);
    stress.readsPerPage = cells.readCounts[block] / pagesPerBlock;
    (isSlc ? CELL_PHYSICS.slc : this.physics)(stress, condition);
    const layer = ((page * LAYERS) / pagesPerBlock) | 0;
    const bestLevel = condition.bestLevel * this.variation(Salt.drift, die, block, layer);
    // A sweep finds the valley to the nearest quarter of a level.
    if (effort?.calibrates === true) op.level = Math.round(4 * bestLevel) / 4;
    const factor =
      weakness *
      (isSlc ? 1 : this.typeFactors[page % this.typeFactors.length]) *
      (effort?.usesNeighbours === true ? NEIGHBOUR_ERROR_SHARE : 1);
    const errors = this.meanErrors(
      condition.leastErrorRate * factor * this.variation(Salt.rate, die, block, layer),
      op.level - bestLevel,
    );
    const limit = this.correctableBits * softGain(effort?.softLevels ?? 0);
    const codewordFails = normalTail((limit + 0.5 - errors) / Math.sqrt(errors));
    const luck = this.hash(Salt.codewords, scramble(block) + page + (stress.cycles << 16));
    return (
      ((luck >>> 0) + 0.5) / 2 ** 32 < (1 - codewordFails) ** (op.transferBytes / CODEWORD_BYTES)
    );
  }

  private meanErrors(leastErrorRate: number, distanceLevels: number): number {
    return (
      CODEWORD_BITS *
      Math.min(0.5, leastErrorRate * Math.exp((distanceLevels / WIDTH_LEVELS) ** 2 / 2))
    );
  }

  private variation(salt: Salt, die: number, block: number, layer: number): number {
    const ofLayer = this.deviate(salt + 32, die * LAYERS + layer);
    return Math.exp(
      SPREAD.die * this.deviate(salt + 8, die) +
        SPREAD.block * this.deviate(salt + 16, block) +
        SPREAD.layer * ofLayer,
    );
  }

  /** Close to normal, from three bytes of a hash. */
  private deviate(salt: number, key: number): number {
    const bits = this.hash(salt, key);
    return ((bits & 0xff) + ((bits >> 8) & 0xff) + ((bits >> 16) & 0xff) - 382.5) / 128;
  }

  private hash(salt: number, key: number): number {
    return scramble(scramble(this.seedHash + salt) + key);
  }
}
