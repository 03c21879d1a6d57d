import type { HostMemory } from "./host-memory";

/** What a drive can reach of the host. */
export interface HostBus {
  readonly memory: HostMemory;
  interrupt(vector: number): void;
}

/** All that a host can reach of a drive. */
export interface NvmeDevice {
  attach(bus: HostBus): void;
  /** Registers and doorbells are 32 bits wide. */
  readRegister(offset: number): number;
  writeRegister(offset: number, value: number): void;
  /** Features and directives return to their defaults, as at a reset, and the queues go on. For a fabric's controllers. */
  resetSettings(): void;
  /** A log page by the sideband: it takes no simulated time and changes nothing. */
  peekLogPage(logId: number): Buffer | undefined;
}
