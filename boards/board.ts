import type { Clock } from "../sim/clock";
import type { MemoryBudget } from "../sim/memory";
import { DOUBLE_ZERO } from "../sim/numbers";
import { exposedBytes } from "./capacity";
import { Cores } from "./cores";
import { Dram } from "./dram";
import { EccEngines } from "./ecc";
import { Channel } from "./flash/channel";
import { Die } from "./flash/die";
import { Geometry } from "./flash/geometry";
import { Nand } from "./flash/nand";
import { PageStore } from "./flash/page-store";
import { FlashTiming } from "./flash/timing";
import { HostLink } from "./link";
import type { Probe } from "./probe/probe";
import { Trail } from "./probe/trail";
import type { BoardSettings } from "./settings";

/** The hardware that firmware runs on. */
export class Board {
  readonly geometry: Geometry;
  readonly capacityBytes: number;
  readonly cores: Cores;
  readonly dram: Dram;
  readonly link: HostLink;
  readonly timing: FlashTiming;
  readonly nand: Nand;
  readonly dies: readonly Die[];
  private skippedNs = DOUBLE_ZERO;

  constructor(
    readonly settings: BoardSettings,
    readonly clock: Clock,
    budget: MemoryBudget,
    readonly probe?: Probe,
  ) {
    const geometry = (this.geometry = new Geometry(settings));
    this.capacityBytes = exposedBytes(settings);
    this.cores = new Cores(settings, probe);
    this.dram = new Dram(settings);
    this.link = new HostLink(settings, this.dram);
    const timing = (this.timing = new FlashTiming(settings));
    const nand = (this.nand = new Nand(geometry, new PageStore(geometry, budget)));

    const ecc = new EccEngines(settings);
    const channels = Array.from(
      { length: geometry.channels },
      (_, channel) =>
        new Channel(
          settings,
          ecc,
          this.dram,
          probe &&
            ((fromNs, toNs): void =>
              probe.listener?.busy("channel", channel, "transfer", fromNs, toNs)),
        ),
    );
    const parts = { clock, geometry, timing, nand, probe, decodeLatencyNs: ecc.decodeLatencyNs };
    this.dies = Array.from(
      { length: geometry.dies },
      (_, die) => new Die(parts, channels[geometry.channelOfDie(die)]),
    );
  }

  /** The time by which data ages. It can jump ahead without costing the clock its precision. */
  get calendarNs(): number {
    return this.skippedNs + this.clock.nowNs;
  }

  /** Undefined without a probe, so that nothing is recorded. */
  createTrail(): Trail | undefined {
    return this.probe && new Trail();
  }

  skipCalendar(durationNs: number): void {
    this.skippedNs += durationNs;
  }
}
