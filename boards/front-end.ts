import { Random } from "../sim/random";
import { Resource } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

/** The hardware that every I/O command passes, beside the cores. */
export class FrontEnd {
  private readonly commands = new Resource();
  private readonly writes = new Resource();
  private readonly commandNs: number;
  private readonly writeNs: number;
  private readonly latencyNs: number;
  private readonly jitterNs: number;
  private readonly random: Random;

  constructor(settings: BoardSettings, seed: number) {
    this.jitterNs = settings["controller.jitter"];
    this.random = new Random(seed, "jitter");
    this.commandNs = nsPerUnit(settings["controller.commandRate"]);
    this.writeNs = nsPerUnit(settings["controller.writeRate"]);
    this.latencyNs = settings["controller.latency"];
  }

  /** Returns when the command has passed. A limit spaces commands out, and adds nothing to a lone one. */
  admit(readyNs: number, isWrite: boolean): number {
    const { commandNs, writeNs } = this;
    let startNs = readyNs;
    if (commandNs > 0) startNs = this.commands.occupy(startNs, commandNs) - commandNs;
    if (isWrite && writeNs > 0) startNs = this.writes.occupy(startNs, writeNs) - writeNs;
    return startNs + this.latencyNs;
  }

  /** It falls on the completion, so that commands still begin in their order. */
  drawJitterNs(): number {
    return this.jitterNs === 0 ? 0 : -this.jitterNs * Math.log(1 - this.random.fraction());
  }
}
