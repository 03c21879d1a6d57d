import { Resource } from "./resource";
import { type BoardSettings, nsPerUnit } from "./settings";

/** The hardware that every I/O command passes before a core sees it. */
export class FrontEnd {
  private readonly parser = new Resource();
  private readonly commandNs: number;
  private readonly latencyNs: number;

  constructor(settings: BoardSettings) {
    this.commandNs = nsPerUnit(settings["controller.commandRate"]);
    this.latencyNs = settings["controller.latency"];
  }

  /** Returns when a core may have the command. */
  admit(fetchedNs: number): number {
    const { commandNs } = this;
    const startNs =
      commandNs === 0 ? fetchedNs : this.parser.occupy(fetchedNs, commandNs) - commandNs;
    return startNs + this.latencyNs;
  }
}
