import { exposedBytes } from "../../boards/capacity";
import { formatBytes } from "../../sim/units";
import type { Settings } from "../schema";
import { type Distortion, flashDistortions, otherDistortions } from "./distortions";
import { type ScaleSpec, smallestFaithfulBytes } from "./scale-model";
import { workingSpareShare } from "./spare";

/** How a drive stands to the board that it was made from. */
export class Scale {
  /** The first of the spec's needs is this drive's firmware's. */
  constructor(
    private readonly drive: Settings,
    readonly spec: ScaleSpec,
  ) {}

  /** How many times as large the full board is. */
  get ratio(): number {
    return Math.max(1, exposedBytes(this.spec.full) / exposedBytes(this.drive));
  }

  /** With that many streams writing. */
  workingSpareShare(streams: number): number {
    return workingSpareShare(this.drive, this.spec.needs[0], streams);
  }

  /** `isSkewed` is for a workload that returns to a few hot places. */
  isFaithful(isSkewed = false): boolean {
    return this.distortions(isSkewed).length === 0;
  }

  /** What was dropped, and which figures not to trust. Undefined for a faithful drive. */
  notice(boardName: string, isSkewed = false): string | undefined {
    const distortions = this.distortions(isSkewed);
    if (distortions.length === 0) return undefined;
    const figures = [...new Set(distortions.flatMap(({ spoils }) => spoils))].sort();
    const modelBytes = smallestFaithfulBytes(this.spec);
    const cure = this.isFaithful()
      ? "Leave buffer.size and cache.size at auto, so that they shrink with it."
      : modelBytes === undefined
        ? "Only the full board will do."
        : `--capacity model (${formatBytes(modelBytes)}) is the smallest that is.`;
    return (
      `At ${formatBytes(exposedBytes(this.drive))} the drive is no faithful model of ${boardName}: ` +
      `${distortions.map((one) => one.describe()).join("; ")}. ` +
      `Do not trust its ${figures.join(", ").replace(/, (\w+)$/, " or $1")}. ${cure}`
    );
  }

  private distortions(isSkewed: boolean): Distortion[] {
    const { drive } = this;
    const { full, needs } = this.spec;
    if (this.ratio === 1) return [];
    const all = [
      ...flashDistortions(drive, full, needs[0]),
      ...otherDistortions(drive, full, isSkewed),
    ];
    return all.filter(({ severity }) => severity > 1);
  }
}
