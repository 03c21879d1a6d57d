import type { Geometry } from "../../boards/flash/geometry";

/**
 * Which plane each block of a group is on. Its data blocks come first, in placement order, and then its
 * parity blocks: those of one die, which changes from group to group.
 */
export class GroupMembers {
  readonly count: number;
  readonly parityCount: number;
  /** By `indexOf`. */
  readonly planes: Int32Array;
  readonly dies: Int32Array;
  private readonly turns: number;
  private readonly laneOfPlane: Int32Array;

  constructor(
    private readonly geometry: Geometry,
    lanePlanes: readonly (readonly number[])[],
    hasParity: boolean,
  ) {
    const diesOf = (planes: readonly number[]): number[] => [
      ...new Set(planes.map((plane) => geometry.dieOfPlane(plane))),
    ];
    this.count = lanePlanes[0].length;
    this.turns = hasParity ? diesOf(lanePlanes[0]).length : 1;
    this.parityCount = hasParity ? (this.count / this.turns) | 0 : 0;
    const withDieLast = (planes: readonly number[], die: number): number[] =>
      planes.toSorted(
        (a, b) => Number(geometry.dieOfPlane(a) === die) - Number(geometry.dieOfPlane(b) === die),
      );
    this.planes = Int32Array.from(
      lanePlanes.flatMap((planes) =>
        hasParity ? diesOf(planes).flatMap((die) => withDieLast(planes, die)) : planes,
      ),
    );
    this.dies = this.planes.map((plane) => geometry.dieOfPlane(plane));
    this.laneOfPlane = new Int32Array(geometry.planes);
    lanePlanes.forEach((planes, lane) =>
      planes.forEach((plane) => (this.laneOfPlane[plane] = lane)),
    );
  }

  indexOf(lane: number, group: number, member: number): number {
    const { turns } = this;
    return (turns === 1 ? lane : lane * turns + (group % turns)) * this.count + member;
  }

  /** A stripe is a page from each die, so that losing a die costs it only one. A row has a stripe for each parity block. */
  stripeOf(group: number, member: number): number {
    const lane = (group / this.geometry.blocksPerPlane) | 0;
    return this.planes[this.indexOf(lane, group, member)] % this.parityCount;
  }

  /** Its parity block is last. */
  membersOfStripe(group: number, stripe: number): number[] {
    return Array.from({ length: this.count }, (_, member) => member).filter(
      (member) => this.stripeOf(group, member) === stripe,
    );
  }

  /** For one of the FTL's own blocks. */
  locate(block: number): { group: number; member: number } {
    const { geometry } = this;
    const plane = geometry.planeOfBlock(block);
    const lane = this.laneOfPlane[plane];
    const group = lane * geometry.blocksPerPlane + (block % geometry.blocksPerPlane);
    const first = this.indexOf(lane, group, 0);
    return { group, member: this.planes.indexOf(plane, first) - first };
  }
}
