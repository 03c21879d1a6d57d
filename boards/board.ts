import type { Clock, Timer } from "../sim/clock";
import type { Random } from "../sim/random";
import { exposedBytes } from "./capacity";
import { Cores } from "./cores";
import { Dram } from "./dram";
import { EccEngines } from "./ecc";
import { CompressionEngine } from "./engine";
import { ageingRate } from "./flash/cell-physics";
import type { Cells } from "./flash/cells";
import { Channel } from "./flash/channel";
import { Die } from "./flash/die";
import type { Geometry } from "./flash/geometry";
import { Nand } from "./flash/nand";
import { FlashOp } from "./flash/operation";
import { FlashTiming } from "./flash/timing";
import { FrontEnd } from "./front-end";
import { Heat } from "./heat";
import { HostLink } from "./link";
import type { Probe } from "./probe/probe";
import { Trail } from "./probe/trail";
import type { BoardSettings } from "./settings";

const HOLDS_SHARE = 0.2;

/** The hardware that firmware runs on, from one power-on to the next cut. Only `cells` outlasts it. */
export class Board {
  readonly geometry: Geometry;
  readonly capacityBytes: number;
  readonly cores: Cores;
  readonly dram: Dram;
  readonly engine: CompressionEngine;
  readonly link: HostLink;
  readonly frontEnd: FrontEnd;
  readonly timing: FlashTiming;
  readonly nand: Nand;
  readonly channels: readonly Channel[];
  readonly dies: readonly Die[];
  readonly heat: Heat;
  private readonly ageingRate: number;
  private readonly timers: Timer[] = [];

  constructor(
    readonly settings: BoardSettings,
    readonly clock: Clock,
    readonly cells: Cells,
    readonly probe?: Probe,
  ) {
    const geometry = (this.geometry = cells.geometry);
    this.ageingRate = ageingRate(settings["flash.temperature"]);
    this.capacityBytes = exposedBytes(settings);
    this.cores = new Cores(settings, probe);
    this.dram = new Dram(settings);
    this.engine = new CompressionEngine(settings, clock, this.dram, probe);
    this.link = new HostLink(settings, this.dram);
    this.frontEnd = new FrontEnd(settings, cells.seed);
    const timing = (this.timing = new FlashTiming(settings));
    const nand = (this.nand = new Nand(cells, settings, this));

    const ecc = new EccEngines(settings);
    const channels = (this.channels = Array.from(
      { length: geometry.channels },
      (_, channel) =>
        new Channel(
          settings,
          clock,
          ecc,
          this.dram,
          probe &&
            ((fromNs, toNs): void =>
              probe.listener?.busy("channel", channel, "transfer", fromNs, toNs)),
        ),
    ));
    const createTimer = (handler: () => void): Timer => this.createTimer(handler);
    const parts = {
      createTimer,
      clock,
      geometry,
      timing,
      nand,
      probe,
      decodeLatencyNs: ecc.decodeLatencyNs,
      hasIndependentReads: settings["flash.independentReads"],
      hasCacheReads: settings["flash.cacheReads"],
      hasCachePrograms: settings["flash.cachePrograms"],
    };
    this.dies = Array.from(
      { length: geometry.dies },
      (_, die) => new Die(parts, channels[geometry.channelOfDie(die)]),
    );
    this.heat = new Heat(settings, clock, cells, this.dies);
  }

  /** The time by which data ages, as it would pass at 30 °C. It can jump ahead without costing the clock its precision. */
  get calendarNs(): number {
    return this.cells.calendarLeadNs + this.ageingRate * this.clock.nowNs;
  }

  /** Does work that takes no time on the cores or the engine, as warming up does. */
  untimed(work: () => void): void {
    const wasUntimed = this.engine.isUntimed;
    this.engine.isUntimed = true;
    this.cores.untimed(work);
    this.engine.isUntimed = wasUntimed;
  }

  /** For all of the drive's timers, so that they stop with the power. */
  createTimer(handler: () => void): Timer {
    const timer = this.clock.createTimer(handler);
    this.timers.push(timer);
    return timer;
  }

  /** Leaves in `cells`, which may be a fork of the board's, what a cut at this moment would. */
  tearInto(cells: Cells, random: Random): void {
    const nand = new Nand(cells, this.settings, this);
    for (const op of this.dies.flatMap((die) => die.unfinished)) {
      // One that was all but done may well hold.
      if (random.fraction() < HOLDS_SHARE)
        nand.apply(Object.assign(new FlashOp(op.kind, () => {}), op));
      else nand.tear(op);
    }
  }

  /** Never from inside one of the drive's own events. */
  cutPower(random: Random): void {
    this.tearInto(this.cells, random);
    this.clock.destroyTimers(this.timers.splice(0));
    this.probe?.powerCut();
  }

  /** Undefined without a probe, so that nothing is recorded. */
  createTrail(): Trail | undefined {
    return this.probe && new Trail();
  }

  skipCalendar(durationNs: number): void {
    this.cells.calendarLeadNs += durationNs;
  }
}
