import type { Clock } from "../../sim/clock";
import { DOUBLE_ZERO } from "../../sim/numbers";
import type { Dram } from "../dram";
import type { EccEngines } from "../ecc";
import { Resource } from "../resource";
import { type BoardSettings, nsPerUnit } from "../settings";

/** A word line of four pages that is loading, the next one, and two reads. */
const MOST_TRANSFERS_PER_PLANE = 10;

/** The bus that several dies share. */
export class Channel {
  /** Of the transfers booked so far. */
  busyNs = DOUBLE_ZERO;
  /** Of the latest command or transfer. It is no return value, which would be boxed. */
  endNs = DOUBLE_ZERO;
  private readonly bus = new Resource();
  private readonly byteNs: number;
  private readonly commandNs: number;
  /** A ring of when the booked transfers end. */
  private readonly transferEndsNs: Float64Array;
  private oldest = 0;
  private booked = 0;

  constructor(
    settings: BoardSettings,
    private readonly clock: Clock,
    private readonly ecc: EccEngines,
    private readonly dram: Dram,
    private readonly onTransfer?: (fromNs: number, toNs: number) => void,
  ) {
    this.byteNs = nsPerUnit(settings["flash.channelBandwidth"]);
    this.commandNs = settings["flash.commandTime"];
    const planes = settings["flash.chips"] * settings["flash.dies"] * settings["flash.planes"];
    this.transferEndsNs = new Float64Array(
      2 ** Math.ceil(Math.log2(MOST_TRANSFERS_PER_PLANE * planes)),
    );
  }

  /**
   * A command goes out as soon as the transfer on the bus ends, ahead of those that wait. If it
   * queued behind them, dies would sense in step and leave the bus idle meanwhile.
   */
  command(): void {
    this.forgetEnded();
    const behindAllNs = this.bus.occupy(this.clock.nowNs, this.commandNs);
    this.endNs = this.booked > 1 ? this.transferEndsNs[this.oldest] + this.commandNs : behindAllNs;
  }

  /** Data streams through the bus, an ECC engine and DRAM at once, at the pace of the slowest. */
  transfer(bytes: number, decodedBytes = bytes): void {
    this.forgetEnded();
    const { nowNs } = this.clock;
    const busEndNs = this.bus.occupy(nowNs, bytes * this.byteNs);
    this.busyNs += bytes * this.byteNs;
    this.onTransfer?.(busEndNs - bytes * this.byteNs, busEndNs);
    const ends = this.transferEndsNs;
    ends[(this.oldest + this.booked++) & (ends.length - 1)] = busEndNs;
    this.endNs = Math.max(
      busEndNs,
      this.ecc.stream(nowNs, decodedBytes),
      this.dram.move(nowNs, bytes),
    );
  }

  private forgetEnded(): void {
    const ends = this.transferEndsNs;
    for (; this.booked > 0 && ends[this.oldest] <= this.clock.nowNs; this.booked--) {
      this.oldest = (this.oldest + 1) & (ends.length - 1);
    }
  }
}
