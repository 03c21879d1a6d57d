import type { JobSpec } from "./job-spec";

/** Windows that must pass just under a depth that failed, before it is tried again. */
const WINDOWS_BEFORE_RETRY = 3;

/** Looks for the greatest depth that meets `latency_target`: doubling until one fails, and then halving the gap. */
export class DepthSearch {
  depth = 1;
  /** "confirming" is the last window, at the depth that was found. */
  state: "searching" | "confirming" | "found" | "failed" = "searching";
  /** The depth that last met the target; 0 if none has. */
  metDepth = 0;
  private low = 1;
  private high: number;
  private stableWindows = 0;
  private windowStartNs = -1;
  private requests = 0;
  private late = 0;

  constructor(
    private readonly spec: JobSpec,
    private readonly maxDepth: number,
  ) {
    this.high = maxDepth;
  }

  add(issuedNs: number, nowNs: number): void {
    const { latencyTargetNs, latencyWindowNs, latencyPercentile } = this.spec;
    if (this.windowStartNs < 0) this.windowStartNs = issuedNs;
    // It was issued at another depth.
    if (issuedNs < this.windowStartNs || this.state === "found" || this.state === "failed") return;
    this.requests++;
    if (nowNs - issuedNs > latencyTargetNs) this.late++;
    const isLost = this.late > 0 && latencyPercentile === 100;
    if (!isLost && nowNs - this.windowStartNs < latencyWindowNs) return;
    if (100 * (this.requests - this.late) >= latencyPercentile * this.requests) this.raise();
    else if (this.depth > 1) this.lower();
    else if (isLost) this.state = "failed";
    else return;
    this.windowStartNs = nowNs;
    this.requests = this.late = 0;
  }

  private lower(): void {
    this.high = this.depth;
    if (this.low === this.depth) this.low--;
    this.depth = (this.depth + this.low) >> 1;
    this.stableWindows = 0;
  }

  private raise(): void {
    const { depth, maxDepth } = this;
    this.low = this.metDepth = depth;
    if (depth + 1 === this.high && ++this.stableWindows >= WINDOWS_BEFORE_RETRY) {
      this.high++;
      this.stableWindows = 0;
    }
    this.depth = Math.min(maxDepth, this.high === maxDepth ? 2 * depth : (depth + this.high) >> 1);
    if (this.depth === depth && !this.spec.keepsSearching)
      this.state = this.state === "confirming" ? "found" : "confirming";
  }
}
