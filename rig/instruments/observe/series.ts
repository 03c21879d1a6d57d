import type { SeriesPoint } from "../../../report/breakdown";
import type { Onlooker } from "../../../sim/clock";
import { NS_PER_SECOND, NS_PER_US } from "../../../sim/units";

const MOST_POINTS = 128;

type Totals = Omit<SeriesPoint, "seconds">;

interface Samples {
  readonly points: Totals[];
  readonly stepNs: number;
}

/** Samples totals at even steps of simulated time, and doubles the step whenever it has too many. */
export class Series implements Onlooker {
  private samples: Samples = { points: [], stepNs: 10 * NS_PER_US };
  /** As they were at the latest completion, so that a long idle end does not coarsen them. */
  private whileBusy = this.samples;

  constructor(
    readonly startNs: number,
    private readonly read: () => Totals,
  ) {}

  get nextLookNs(): number {
    return this.startNs + (this.samples.points.length + 1) * this.samples.stepNs;
  }

  look(quietUntilNs: number): void {
    const totals = this.read();
    while (this.nextLookNs <= quietUntilNs) {
      const { points, stepNs } = this.samples;
      if (points.push(totals) < MOST_POINTS) continue;
      this.samples = { points: points.filter((_, index) => index % 2 === 1), stepNs: 2 * stepNs };
    }
  }

  requestCompleted(): void {
    this.whileBusy = this.samples;
  }

  pointsWithin(spanNs: number): SeriesPoint[] {
    const { points, stepNs } = this.whileBusy;
    return points
      .slice(0, Math.floor(spanNs / stepNs))
      .map((totals, index) => ({ seconds: ((index + 1) * stepNs) / NS_PER_SECOND, ...totals }));
  }
}
