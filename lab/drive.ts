import { Board } from "../boards/board";
import type { Probe } from "../boards/probe/probe";
import { type BootOptions, Firmware } from "../firmware/firmware";
import type { Clock } from "../sim/clock";
import type { MemoryBudget } from "../sim/memory";
import type { Settings } from "./configuration";

/** A board with firmware booted on it. */
export interface Drive {
  readonly board: Board;
  readonly firmware: Firmware;
}

export interface DriveSpec extends BootOptions {
  readonly clock: Clock;
  readonly budget: MemoryBudget;
  readonly probe?: Probe;
}

export function assembleDrive(settings: Settings, spec: DriveSpec): Drive {
  const board = new Board(settings, spec.clock, spec.budget, spec.probe);
  return { board, firmware: new Firmware(board, settings, spec) };
}
