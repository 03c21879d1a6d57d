import type { Random } from "../../../sim/random";
import { NO_GROUP } from "../group-buckets";
import type { FtlParts } from "../parts";
import type { VictimPolicy } from "./victim-policies";

/** Puts a lane's groups before the victim policy. The SLC cache picks among its own. */
export class VictimPicker {
  /** What the last choice cost. */
  cycles = 0;
  private readonly policy: VictimPolicy;
  private readonly candidate = { validShare: 0, ageNs: 0, eraseCount: 0, stream: 0 };
  private best = NO_GROUP;
  private bestScore = 0;
  private isLastResort = false;

  constructor(
    private readonly parts: FtlParts,
    private readonly random: Random,
  ) {
    this.policy = parts.policies.victim;
  }

  /**
   * NO_GROUP if none is worth collecting. Moving a compact group pads its copy too, and could go on
   * for ever, so that is a last resort.
   */
  pick(lane: number, isLastResort: boolean): number {
    this.isLastResort = isLastResort;
    this.best = NO_GROUP;
    this.cycles = 0;
    if (this.policy.candidates === "sample") this.considerSample(lane);
    if (this.best === NO_GROUP) this.considerBuckets(lane);
    return this.best;
  }

  /** The closed group that lags the most worn by more than `threshold` erases, or NO_GROUP. */
  pickCold(lane: number, threshold: number): number {
    const { layout, ledger } = this.parts;
    const counts = ledger.eraseCounts;
    const first = lane * layout.groupsPerLane;
    let coldest = NO_GROUP;
    let mostErases = 0;
    for (let group = first; group < first + layout.groupsPerLane; group++) {
      mostErases = Math.max(mostErases, counts[group]);
      const isColder = coldest === NO_GROUP || counts[group] < counts[coldest];
      if (isColder && ledger.isClosed(group)) coldest = group;
    }
    this.cycles = 4 * layout.groupsPerLane;
    return coldest !== NO_GROUP && mostErases - counts[coldest] > threshold ? coldest : NO_GROUP;
  }

  private considerSample(lane: number): void {
    const groups = this.parts.layout.groupsPerLane;
    for (let left = this.parts.settings["gc.sampleSize"]; left > 0; left--) {
      const group = lane * groups + (this.random.below(groups) | 0);
      if (this.parts.layout.isSlc[group] === 0) this.consider(group);
    }
  }

  private considerBuckets(lane: number): void {
    const buckets = this.parts.ledger.buckets;
    const wantsAll = this.policy.candidates !== "emptiest" && this.policy.candidates !== "sample";
    for (let bucket = 0; bucket < buckets.bucketsPerLane; bucket++) {
      let group = buckets.firstIn(lane, bucket);
      for (; group !== NO_GROUP; group = buckets.after(group)) {
        if (this.parts.layout.isSlc[group] === 1) continue;
        this.consider(group);
        // Nothing is emptier than empty, and a large trim leaves thousands of those.
        if (!wantsAll && this.parts.ledger.validBytes[group] === 0) return;
      }
      if (!wantsAll && this.best !== NO_GROUP) return;
    }
  }

  private consider(group: number): void {
    const { ledger, layout, board } = this.parts;
    if (!ledger.isCollectable(group) || (ledger.isCompact[group] === 1 && !this.isLastResort))
      return;
    const candidate = this.candidate;
    candidate.validShare = ledger.validBytes[group] / layout.groupBytes;
    candidate.ageNs = board.calendarNs - ledger.closedAtNs[group];
    candidate.eraseCount = ledger.eraseCounts[group];
    candidate.stream = ledger.streams[group];
    const score = this.policy.score(candidate);
    this.cycles += this.policy.cycles;
    if (this.best === NO_GROUP || score > this.bestScore) {
      this.best = group;
      this.bestScore = score;
    }
  }
}
