import type { Clock } from "../sim/clock";
import { DOUBLE_ZERO } from "../sim/numbers";
import type { Cells } from "./flash/cells";
import type { Die } from "./flash/die";
import type { BoardSettings } from "./settings";

/** The drive as one lump, which the work of its dies warms and the air cools. */
export class Heat {
  private markNs: number;
  private markBusyNs = DOUBLE_ZERO;

  constructor(
    private readonly settings: BoardSettings,
    private readonly clock: Clock,
    private readonly cells: Cells,
    private readonly dies: readonly Die[],
  ) {
    this.markNs = clock.nowNs;
  }

  /** Reading it changes nothing, so that watching a drive cannot alter its run. */
  get celsius(): number {
    return this.settings["flash.temperature"] + this.riseCelsiusAt(this.meanBusyNs);
  }

  /** Brings it up to now. Returns how long the mean die has worked since the last call. */
  advance(): number {
    const [busyNs, beforeNs] = [this.meanBusyNs, this.markBusyNs];
    this.cells.riseCelsius = this.riseCelsiusAt(busyNs);
    this.markNs = this.clock.nowNs;
    this.markBusyNs = busyNs;
    return busyNs - beforeNs;
  }

  private get meanBusyNs(): number {
    let totalNs = 0;
    for (const die of this.dies) totalNs += die.busyUntilNowNs;
    return totalNs / this.dies.length;
  }

  private riseCelsiusAt(busyNs: number): number {
    const { settings, cells } = this;
    const elapsedNs = this.clock.nowNs - this.markNs;
    if (elapsedNs === 0) return cells.riseCelsius;
    const busyShare = Math.min(1, (busyNs - this.markBusyNs) / elapsedNs);
    const finalCelsius = settings["thermal.rise"] * busyShare;
    const leftShare = Math.exp(-elapsedNs / settings["thermal.timeConstant"]);
    return finalCelsius + (cells.riseCelsius - finalCelsius) * leftShare;
  }
}
