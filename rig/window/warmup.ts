import type { FinishedRequest } from "../../host/driver/block-port";
import { Op } from "../../host/workloads/workload";
import { meanOf, slopeOf } from "../../ml/statistics";
import { SECTOR_BYTES } from "../../sim/units";
import type { Drive } from "../drive";

/** SNIA's rule: over five rounds, the range is within 20% of the mean, and the trend within 10%. */
const ROUNDS = 5;
const MOST_RANGE = 0.2;
const MOST_TREND = 0.1;
const MOST_ROUNDS = 25;
/** Five such rounds take the flash round more than twice, so that the workload's own history has replaced any other. */
const FLASH_SHARE_PER_ROUND = 1 / 2;
/** For a workload that only reads, and for one whose writes seldom reach flash. */
const READ_SHARE_PER_ROUND = 1 / 16;
const MOST_CAPACITIES_PER_ROUND = 2;

function isLevel(values: readonly number[]): boolean {
  const [last, mean] = [values.slice(-ROUNDS), meanOf(values.slice(-ROUNDS))];
  return (
    last.length === ROUNDS &&
    Math.max(...last) - Math.min(...last) <= MOST_RANGE * mean &&
    Math.abs(slopeOf(last)) * (ROUNDS - 1) <= MOST_TREND * mean
  );
}

/** Cuts a warm-up into rounds, and tracks IOPS and amplification over them. */
export class SteadyRounds {
  private readonly iops: number[] = [];
  private readonly amplifications: number[] = [];
  private readonly roundPrograms: number;
  private startNs: number;
  private startPrograms: number;
  private requests = 0;
  private readBytes = 0;
  private writtenBytes = 0;

  constructor(private readonly drive: Drive) {
    const { geometry, clock } = drive.board;
    this.roundPrograms = FLASH_SHARE_PER_ROUND * geometry.blocks * geometry.pagesPerBlock;
    [this.startNs, this.startPrograms] = [clock.nowNs, drive.cells.totals.programs];
  }

  get notice(): string {
    return this.isSteady
      ? `It was steady by SNIA's rule after ${this.iops.length} rounds.`
      : `It was still not steady by SNIA's rule after ${MOST_ROUNDS} rounds.`;
  }

  /** A guess, as if it took one round more than the fewest. */
  get shareDone(): number {
    const programs = this.drive.cells.totals.programs - this.startPrograms;
    return Math.min(1, (this.iops.length + programs / this.roundPrograms) / (ROUNDS + 1));
  }

  private get isSteady(): boolean {
    return isLevel(this.iops) && isLevel(this.amplifications);
  }

  /** Returns whether the warm-up is over. */
  add({ op, wantedBytes }: FinishedRequest): boolean {
    const { board, cells } = this.drive;
    this.requests++;
    if (op === Op.read) this.readBytes += wantedBytes;
    else if (op === Op.write) this.writtenBytes += wantedBytes;
    const programs = cells.totals.programs - this.startPrograms;
    const mostBytes =
      board.capacityBytes *
      (this.writtenBytes === 0 ? READ_SHARE_PER_ROUND : MOST_CAPACITIES_PER_ROUND);
    const isLong =
      Math.max(this.readBytes + this.writtenBytes, this.requests * SECTOR_BYTES) >= mostBytes;
    if (programs < this.roundPrograms && !isLong) return false;
    this.iops.push(this.requests / (board.clock.nowNs - this.startNs));
    this.amplifications.push(this.writtenBytes === 0 ? 0 : programs / this.writtenBytes);
    [this.startNs, this.startPrograms] = [board.clock.nowNs, cells.totals.programs];
    this.requests = this.readBytes = this.writtenBytes = 0;
    return this.isSteady || this.iops.length === MOST_ROUNDS;
  }
}
