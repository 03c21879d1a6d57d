import type { Dram } from "./dram";
import { Resource } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

interface Wire {
  readonly byteNs: number;
  readonly packetBytes: number;
  readonly packetOverheadBytes: number;
  /** Handshakes around a command or a completion, beyond its own bytes. */
  readonly handshakeNs: number;
  readonly isFullDuplex: boolean;
  readonly maxCommands: number;
}

/** The handshake is an estimate, which puts 4 KiB reads near the 100k a second that SATA reaches. */
const SATA: Wire = {
  byteNs: nsPerUnit(600e6),
  packetBytes: 8192,
  packetOverheadBytes: 16,
  handshakeNs: 1500,
  isFullDuplex: false,
  maxCommands: 32,
};

function pcie(settings: BoardSettings): Wire {
  return {
    byteNs: nsPerUnit(settings["link.laneBandwidth"]) / settings["link.lanes"],
    packetBytes: settings["link.packetSize"],
    packetOverheadBytes: 28,
    handshakeNs: 0,
    isFullDuplex: true,
    maxCommands: Infinity,
  };
}

/** The wire between host memory and the board's DRAM. Every method returns when its transfer ends. */
export class HostLink {
  readonly maxCommands: number;
  private readonly wire: Wire;
  private readonly inbound = new Resource();
  private readonly outbound: Resource;

  constructor(
    settings: BoardSettings,
    private readonly dram: Dram,
  ) {
    this.wire = settings["link.type"] === "sata" ? SATA : pcie(settings);
    this.outbound = this.wire.isFullDuplex ? new Resource() : this.inbound;
    this.maxCommands = this.wire.maxCommands;
  }

  receiveEntry(nowNs: number, bytes: number): number {
    return this.inbound.interleave(nowNs, this.wire.handshakeNs + this.durationNs(bytes));
  }

  /** The entry follows whatever of its command ends at `afterNs`. */
  sendEntry(nowNs: number, afterNs: number, bytes: number): number {
    const durationNs = this.wire.handshakeNs + this.durationNs(bytes);
    this.outbound.occupy(nowNs, durationNs);
    return Math.max(nowNs, afterNs) + durationNs;
  }

  receiveData(nowNs: number, bytes: number): number {
    const wireEndNs = this.inbound.occupy(nowNs, this.durationNs(bytes));
    return Math.max(wireEndNs, this.dram.move(nowNs, bytes));
  }

  sendData(nowNs: number, bytes: number): number {
    const wireEndNs = this.outbound.occupy(nowNs, this.durationNs(bytes));
    return Math.max(wireEndNs, this.dram.move(nowNs, bytes));
  }

  private durationNs(bytes: number): number {
    const { packetBytes, packetOverheadBytes, byteNs } = this.wire;
    return (bytes + Math.ceil(bytes / packetBytes) * packetOverheadBytes) * byteNs;
  }
}
