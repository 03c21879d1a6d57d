import { DOUBLE_ZERO } from "../../sim/numbers";
import { countOf, NS_PER_SECOND } from "../../sim/units";
import { counted, stepsBack } from "./request-reader";
import { FieldKind, type RowScanner } from "./row-scanner";

const LOW_DIGITS = 9;
const HOUR_NS = 3600 * NS_PER_SECOND;
/** A step beyond these is the tracing machine's clock being set, and not time passing. */
const MOST_FORWARD_NS = 30 * 24 * HOUR_NS;
const MOST_BACKWARD_NS = 60 * NS_PER_SECOND;

/** Turns a trace's timestamps into time since its first request, which never goes back. */
export class TraceClock {
  timeNs = DOUBLE_ZERO;
  /** How far the last timestamp was behind `timeNs`. */
  behindNs = DOUBLE_ZERO;
  hasJumped = false;
  backwardSteps = 0;
  jumps = 0;
  longGaps = 0;
  wideTimes = 0;
  /** The latest timestamp, in parts: Windows and Unix times have more digits than a double. */
  private readonly latest = Float64Array.of(NaN, 0, 0);

  constructor(
    private readonly unitNs: number,
    private readonly countsGaps = false,
  ) {}

  /** The field must be a number. */
  advance(row: RowScanner, field: number): void {
    const { latest } = this;
    const isDecimal = row.kinds[field] === FieldKind.decimal;
    const fraction = isDecimal ? row.fractions[field] : 0;
    let high = 0;
    let low = row.values[field];
    if (low > Number.MAX_SAFE_INTEGER) {
      this.wideTimes++;
      const end = isDecimal ? row.reader.bytes.indexOf(".", row.starts[field]) : row.ends[field];
      high = row.digits(row.starts[field], end - LOW_DIGITS);
      low = row.digits(end - LOW_DIGITS, end);
    }
    const ticks =
      (high - latest[0]) * 10 ** LOW_DIGITS + (low - latest[1]) + (fraction - latest[2]);
    const stepNs = Math.round(ticks * this.unitNs);
    this.behindNs = 0;
    this.hasJumped = stepNs > MOST_FORWARD_NS || stepNs < -MOST_BACKWARD_NS;
    if (this.hasJumped) {
      this.jumps++;
    } else if (stepNs < 0) {
      this.backwardSteps++;
      this.behindNs = -stepNs;
      return;
    } else if (stepNs > 0) {
      this.timeNs += stepNs;
      if (stepNs >= HOUR_NS) this.longGaps++;
    } else if (stepNs === 0) {
      // Steps of under half a nanosecond must add up.
      return;
    }
    if (this.countsGaps) return void latest.fill(0);
    latest[0] = high;
    latest[1] = low;
    latest[2] = fraction;
  }

  /** `isSorted` says that the requests are put in order afterwards. */
  describe(isSorted: boolean): string[] {
    const { wideTimes, backwardSteps, jumps, longGaps } = this;
    return counted([
      [wideTimes, `Kept every tick of ${countOf(wideTimes, "timestamp")} past 2^53.`],
      stepsBack(isSorted ? 0 : backwardSteps),
      [jumps, `Removed ${countOf(jumps, "clock jump")} (over 30 days ahead, or a minute back).`],
      [longGaps, `Kept ${countOf(longGaps, "idle gap")} of an hour or more.`],
    ]);
  }
}
