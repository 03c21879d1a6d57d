// What a telemetry sample says of the time since the last.
import { RequestCounts, type RequestMeter } from "../../host/driver/request-meter";
import type { Latencies } from "../../report/report";
import { NS_PER_SECOND } from "../../sim/units";
import { measureHost } from "../measure";

/** A sample would be too large for a broker with more, and slow to make. */
const MOST_LISTED_TENANTS = 16;

export interface MeteredTenant {
  readonly name: string;
  readonly meter: RequestMeter;
}

export interface Traffic {
  readonly seconds: number;
  readonly iops: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
  readonly latencyUs: Latencies;
}

export interface IntervalFigures {
  readonly interval: Traffic & { readonly writeAmplification: number };
  /** Flash is shared, so a tenant has no amplification of its own. */
  readonly tenants: readonly { readonly name: string; readonly interval: Traffic }[];
}

/** Counts the tenants' requests apart from the report's figures, so a warm-up is seen too. */
export class Intervals {
  private counts: RequestCounts[] = [];
  private startProgrammedBytes = 0;

  constructor(
    private readonly tenants: readonly MeteredTenant[],
    private startNs: number,
  ) {
    this.restart();
  }

  /** `programmedBytes` is a running total. The last interval ends with its last request, and not with the idle time after it. */
  close(endNs: number, programmedBytes: number, isLast: boolean): IntervalFigures {
    const { counts, startNs } = this;
    const lastNs = Math.max(startNs, ...counts.map(({ lastCompletionNs }) => lastCompletionNs));
    const seconds = Math.round((isLast ? lastNs : endNs) - startNs) / NS_PER_SECOND;
    const trafficOf = (requests: RequestCounts[]): Traffic => {
      const { host, latencyUs } = measureHost([{ startNs, endNs, requests }]);
      const { reads, writes, trims, flushes, errors, bytesRead, bytesWritten } = host;
      const iops = seconds === 0 ? 0 : (reads + writes + trims + flushes - errors) / seconds;
      return { seconds, iops, bytesRead, bytesWritten, latencyUs };
    };
    const whole = trafficOf(counts);
    const programmed = programmedBytes - this.startProgrammedBytes;
    const writeAmplification = whole.bytesWritten === 0 ? 0 : programmed / whole.bytesWritten;
    const tenants = this.tenants.slice(0, MOST_LISTED_TENANTS).map(({ name }, index) => ({
      name,
      interval: counts.length === 1 ? whole : trafficOf([counts[index]]),
    }));
    [this.startNs, this.startProgrammedBytes] = [endNs, programmedBytes];
    this.restart();
    return { interval: { ...whole, writeAmplification }, tenants };
  }

  private restart(): void {
    const length = Math.min(this.tenants.length, MOST_LISTED_TENANTS + 1);
    this.counts = Array.from({ length }, () => new RequestCounts());
    for (const [index, { meter }] of this.tenants.entries())
      meter.recent = this.counts[Math.min(index, length - 1)];
  }
}
