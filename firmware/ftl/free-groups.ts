import type { CoreJob } from "../../boards/cores";
import { SimulationError } from "../../sim/errors";
import type { FtlParts } from "./parts";
import type { WearPolicy } from "./wear-policies";

/** A lane's erased groups. Those never used are alike, so they are a count and not a list. */
export class FreeGroups {
  count: number;
  private nextUnused: number;
  private readonly endGroup: number;
  private readonly erased: number[] = [];
  private readonly freedOrders: number[] = [];
  private freedCount = 0;
  private readonly candidate = { eraseCount: 0, freedOrder: 0 };
  private readonly policyJob: CoreJob;

  constructor(
    private readonly parts: FtlParts,
    lane: number,
  ) {
    this.count = parts.layout.groupsPerLane;
    this.nextUnused = lane * this.count;
    this.endGroup = this.nextUnused + this.count;
    this.policyJob = parts.board.cores.job("policy");
  }

  /** After recovery: these, in order, are all the free groups. */
  restore(groups: readonly number[]): void {
    const { eraseCounts } = this.parts.ledger;
    let listed = groups.length;
    this.nextUnused = this.endGroup;
    for (
      ;
      listed > 0 &&
      groups[listed - 1] === this.nextUnused - 1 &&
      eraseCounts[groups[listed - 1]] === 0;
      listed--
    )
      this.nextUnused--;
    this.count = groups.length - listed;
    for (const group of groups.slice(0, listed)) this.add(group);
  }

  add(group: number): void {
    this.erased.push(group);
    this.freedOrders.push(++this.freedCount);
    this.count++;
  }

  takeUnused(groups: number): number {
    if (this.nextUnused + groups > this.endGroup)
      throw new SimulationError("a lane has run out of unused block groups");
    this.count -= groups;
    return (this.nextUnused += groups) - groups;
  }

  take(policy: WearPolicy): number {
    if (this.count === 0) throw new SimulationError("a lane has run out of erased block groups");
    const { erased, freedOrders } = this;
    let best = this.nextUnused < this.endGroup ? -1 : 0;
    let bestScore = best < 0 ? this.score(policy, 0, 0) : -Infinity;
    for (let index = 0; index < erased.length; index++) {
      const eraseCount = this.parts.ledger.eraseCounts[erased[index]];
      const score = this.score(policy, eraseCount, freedOrders[index]);
      if (score > bestScore) {
        best = index;
        bestScore = score;
      }
    }
    this.policyJob.run(this.parts.board.clock.nowNs, policy.cycles * (erased.length + 1));
    this.count--;
    if (best < 0) return this.nextUnused++;
    const group = erased[best];
    erased[best] = erased[erased.length - 1];
    freedOrders[best] = freedOrders[erased.length - 1];
    erased.pop();
    freedOrders.pop();
    return group;
  }

  private score(policy: WearPolicy, eraseCount: number, freedOrder: number): number {
    this.candidate.eraseCount = eraseCount;
    this.candidate.freedOrder = freedOrder;
    return policy.score(this.candidate);
  }
}
