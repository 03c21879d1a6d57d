import type { Clock } from "../sim/clock";
import type { Dram } from "./dram";
import type { Probe } from "./probe/probe";
import { Resource } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

export class EngineJob {
  kind: "compress" | "decompress" = "compress";
  plainBytes = 0;
  storedBytes = 0;
  /** Any number that names it, or 0 for none. */
  dictionary = 0;
}

/** Compresses and decompresses, one job at a time and in arrival order. Its latency holds up no other job. */
export class CompressionEngine {
  readonly byteNs: number;
  isUntimed = false;
  private readonly queue = new Resource();
  private loadedDictionary = 0;

  constructor(
    private readonly settings: BoardSettings,
    private readonly clock: Clock,
    private readonly dram: Dram,
    private readonly probe: Probe | undefined,
  ) {
    this.byteNs = nsPerUnit(settings["engine.bandwidth"]);
  }

  /** Returns when the result is in DRAM. */
  run(readyNs: number, { kind, plainBytes, storedBytes, dictionary }: EngineJob): number {
    if (this.isUntimed) return readyNs;
    const { settings } = this;
    let durationNs = plainBytes * this.byteNs;
    if (dictionary !== 0 && dictionary !== this.loadedDictionary) {
      durationNs += settings["engine.dictionaryTime"];
      this.loadedDictionary = dictionary;
    }
    const endNs = this.queue.occupy(readyNs, durationNs);
    if (durationNs > 0) this.probe?.listener?.busy("engine", 0, kind, endNs - durationNs, endNs);
    const movedNs = this.dram.move(this.clock.nowNs, plainBytes + storedBytes);
    return Math.max(endNs, movedNs) + settings["engine.latency"];
  }
}
