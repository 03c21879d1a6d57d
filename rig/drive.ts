import { Board } from "../boards/board";
import { Cells } from "../boards/flash/cells";
import { Geometry } from "../boards/flash/geometry";
import { markFactoryDefects } from "../boards/flash/nand";
import { PageStore } from "../boards/flash/page-store";
import type { Probe } from "../boards/probe/probe";
import { type BootOptions, Firmware } from "../firmware/firmware";
import type { Clock } from "../sim/clock";
import { SimulationError } from "../sim/errors";
import type { MemoryBudget } from "../sim/memory";
import { Random } from "../sim/random";
import { countOf } from "../sim/units";
import type { Settings } from "./schema";

export interface DriveSpec extends BootOptions {
  readonly clock: Clock;
  readonly budget: MemoryBudget;
  readonly probe?: Probe;
  /** Flash that has been used. */
  readonly usedCells?: Cells;
  readonly recoversUntimed?: boolean;
  /** Flash that has not. With neither, it is new and in memory. */
  readonly newCells?: Cells;
}

export function blankCells(settings: Settings, seed: number, budget: MemoryBudget): Cells {
  const geometry = new Geometry(settings);
  return new Cells(geometry, seed, new PageStore(geometry, budget));
}

/** Flash, and the board and firmware that it has until the next power cut. */
export class Drive {
  board: Board;
  firmware: Firmware;
  readonly cells: Cells;
  private readonly random: Random;
  private isLive = false;

  /** With used flash, the clock must then run until `firmware.isReady`. */
  constructor(
    readonly settings: Settings,
    private readonly spec: DriveSpec,
  ) {
    this.cells = spec.usedCells ?? spec.newCells ?? blankCells(settings, spec.seed, spec.budget);
    this.random = new Random(spec.seed, "power cuts");
    this.board = new Board(settings, spec.clock, this.cells, spec.probe);
    this.firmware = new Firmware(this.board, settings, spec);
    if (spec.usedCells !== undefined) {
      if (spec.recoversUntimed === true)
        this.firmware.ftl.untimed(() => this.firmware.beginRecovery());
      else this.firmware.beginRecovery();
      return;
    }
    const defectShare = settings["flash.factoryBadShare"];
    markFactoryDefects(this.cells, defectShare);
    this.firmware.format(defectShare > 0);
  }

  /** Whether a workload is running. It outlasts a power cut. */
  setLive(isLive: boolean): void {
    this.firmware.setLive((this.isLive = isLive));
  }

  /** For a drive that is idle, with its buffer empty. */
  checkBooks(): void {
    const faults = this.firmware.audit();
    if (faults.length === 0) return;
    throw new SimulationError(
      `the books do not balance, in ${countOf(faults.length, "way")}: ${faults.join("; ")}`,
    );
  }

  /** Lets a capacitor, if there is one, do its work. Returns how long that took. */
  holdUp(): number {
    const { clock } = this.spec;
    const startNs = clock.nowNs;
    let isSafe = !this.settings["power.capacitor"];
    if (!isSafe) this.firmware.powerFailing(() => (isSafe = true));
    if (clock.runUntil(() => isSafe)) return clock.nowNs - startNs;
    throw new SimulationError(
      `the drive stalled on its capacitor, with ${this.firmware.describeWaits()}`,
    );
  }

  cutPower(): void {
    this.holdUp();
    this.board.cutPower(this.random);
  }

  /** `custom` is a user's firmware, started afresh. The clock must then run until `firmware.isReady`. */
  powerOn(custom = this.spec.custom): void {
    const { settings, spec } = this;
    this.board = new Board(settings, spec.clock, this.cells, spec.probe);
    this.firmware = new Firmware(this.board, settings, { ...spec, custom });
    this.firmware.setLive(this.isLive);
    this.firmware.beginRecovery();
  }
}
