import type { Dram } from "../dram";
import type { EccEngines } from "../ecc";
import { Resource } from "../resource";
import { type BoardSettings, nsPerUnit } from "../settings";

/** The bus that several dies share. Every method returns when its part ends. */
export class Channel {
  private readonly bus = new Resource();
  private readonly byteNs: number;
  private readonly commandNs: number;

  constructor(
    settings: BoardSettings,
    private readonly ecc: EccEngines,
    private readonly dram: Dram,
  ) {
    this.byteNs = nsPerUnit(settings["flash.channelBandwidth"]);
    this.commandNs = settings["flash.commandTime"];
  }

  command(nowNs: number): number {
    return this.bus.occupy(nowNs, this.commandNs);
  }

  /** Data streams through the bus, an ECC engine and DRAM at once, at the pace of the slowest. */
  transfer(nowNs: number, bytes: number): number {
    return Math.max(
      this.bus.occupy(nowNs, bytes * this.byteNs),
      this.ecc.stream(nowNs, bytes),
      this.dram.move(nowNs, bytes),
    );
  }
}
