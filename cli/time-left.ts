import type { Progress } from "../sim/steps";

/** The first moments go on compiling, and on filling buffers. */
const SETTLING_MS = 1000;
const LEAST_SPAN_MS = 1500;

/** Estimates what is left of a phase from its pace so far. */
export class TimeLeft {
  private phase = "";
  private share = 0;
  private startMs = 0;
  private mark: { atMs: number; share: number } | undefined = undefined;

  /** In seconds; undefined until it has seen enough. */
  estimate({ phase, share }: Progress, nowMs: number): number | undefined {
    if (phase !== this.phase || share < this.share - 0.5) {
      this.phase = phase;
      this.startMs = nowMs;
      this.mark = undefined;
    }
    this.share = share;
    if (nowMs - this.startMs < SETTLING_MS) return undefined;
    const mark = (this.mark ??= { atMs: nowMs, share });
    if (nowMs - mark.atMs < LEAST_SPAN_MS || share <= mark.share) return undefined;
    return (((1 - share) / (share - mark.share)) * (nowMs - mark.atMs)) / 1000;
  }
}

export function formatTimeLeft(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
