/**
 * Busy time by unit, up to the latest completion. The drive works on after the host's last request,
 * and which request is the last is known only afterwards.
 */
export class UseMeter {
  private readonly busyNs: Float64Array;
  private readonly settledNs: Float64Array;
  private readonly settledAt: Float64Array;
  private completions = 0;

  constructor(units: number) {
    this.busyNs = new Float64Array(units);
    this.settledNs = new Float64Array(units);
    this.settledAt = new Float64Array(units);
  }

  add(unit: number, durationNs: number): void {
    this.settle(unit);
    this.busyNs[unit] += durationNs;
  }

  requestCompleted(): void {
    this.completions++;
  }

  sharesOf(spanNs: number): number[] {
    return Array.from(this.busyNs, (_, unit) => {
      this.settle(unit);
      // Work is booked ahead, so a saturated unit has a little beyond the end.
      return spanNs === 0 ? 0 : Math.round(1e4 * Math.min(1, this.settledNs[unit] / spanNs)) / 1e4;
    });
  }

  private settle(unit: number): void {
    if (this.settledAt[unit] === this.completions) return;
    this.settledAt[unit] = this.completions;
    this.settledNs[unit] = this.busyNs[unit];
  }
}
