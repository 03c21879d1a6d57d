import { ResourceBank } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

/** Reads move whole codewords, since less cannot be corrected. */
export const CODEWORD_BYTES = 1024;

/** Engines work on data as it streams past, so they delay it only when they cannot keep up. */
export class EccEngines {
  readonly decodeLatencyNs: number;
  private readonly bank: ResourceBank;
  private readonly byteNs: number;

  constructor(settings: BoardSettings) {
    this.bank = new ResourceBank(settings["ecc.engines"]);
    this.byteNs = nsPerUnit(settings["ecc.bandwidth"]);
    this.decodeLatencyNs = settings["ecc.latency"];
  }

  /** Returns when the bytes have passed. */
  stream(nowNs: number, bytes: number): number {
    return this.byteNs === 0 ? nowNs : this.bank.occupy(nowNs, bytes * this.byteNs);
  }
}
