// What a user's firmware sees of the drive, hears from it and may ask of it.
import type { Policy } from "../../sim/setting";

export type Table =
  Uint8Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

export interface GroupView {
  readonly group: number;
  readonly lane: number;
  readonly stream: number;
  /** Full, and not being collected. Only such a group can be collected or refreshed. */
  readonly isClosed: boolean;
  readonly validShare: number;
  readonly eraseCount: number;
}

export interface CommandView {
  /** The submission queue's id. In a run without priorities, the first tenant's is 1, and so on. */
  readonly queue: number;
  readonly op: "read" | "write" | "trim" | "flush" | "other";
  /** All zero, except for a read or a write. */
  readonly firstChunk: number;
  readonly chunks: number;
  readonly bytes: number;
}

export interface CompletedCommand extends CommandView {
  /** From when the firmware first saw it, with any time that it was held. */
  readonly latencyNs: number;
  readonly hasFailed: boolean;
}

export interface StaleChunk {
  readonly chunk: number;
  /** Where the version lies that is no longer wanted. */
  readonly group: number;
}

/** It is good until the power is cut. Actions are requests, which the drive carries out once the call is over, as far as it safely can. */
export interface FirmwareDrive {
  /** Your own, with times in nanoseconds and sizes in bytes. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  readonly settings: Readonly<Record<string, any>>;
  readonly chunks: number;
  readonly chunkBytes: number;
  readonly groups: number;
  readonly groupBytes: number;
  readonly dies: number;
  readonly nowNs: number;
  /** Counts up by one for every chunk that leaves the write buffer. */
  readonly sequence: number;
  /** No I/O command has been in flight for `idle.time`. */
  readonly isIdle: boolean;
  readonly freeGroups: number;
  /** The groups beyond those that a full drive's data would fill. */
  readonly spareGroups: number;
  readonly commandsInFlight: number;
  /** The share of the write buffer that is in use. */
  readonly bufferShare: number;
  /** Data in the SLC cache that has yet to be folded. */
  readonly slcBytes: number;
  /** Commands that have been submitted to the queue and have not completed. */
  queueDepth(queue: number): number;
  /** Flash commands that are running on the die, or waiting for it. */
  dieLoad(die: number): number;
  group(group: number): GroupView;

  /** Zeros, charged to DRAM. Only in `boot`. */
  table<Kind extends Table>(kind: new (length: number) => Kind, length: number): Kind;
  /** Calls back once, and costs the cycles of `events`. */
  after(delayNs: number, callback: () => void): void;
  prefetch(firstChunk: number, chunks: number): void;
  collect(group: number): void;
  refresh(group: number): void;
  flush(): void;
}

/** `cycles` are charged for each call. */
export interface FirmwareEvents extends Policy {
  /** At every power-on, before anything else is asked. */
  boot?(drive: FirmwareDrive): void;
  arrived?(command: CommandView, drive: FirmwareDrive): void;
  completed?(command: CompletedCommand, drive: FirmwareDrive): void;
  /** A newer version has left the write buffer. */
  overwritten?(chunk: StaleChunk, drive: FirmwareDrive): void;
  trimmed?(chunk: StaleChunk, drive: FirmwareDrive): void;
  closed?(group: GroupView, drive: FirmwareDrive): void;
  /** GC has chosen it, and its `validShare` is what must move. */
  collected?(group: GroupView, drive: FirmwareDrive): void;
  idle?(drive: FirmwareDrive): void;
}

export interface CommandAdmission extends Policy {
  /** Asked once for each I/O command. It waits that long, in its command slot, before it starts. */
  holdNs(command: CommandView, drive: FirmwareDrive): number;
}

export interface SlcPolicy extends Policy {
  /** Whether the chunk goes to the SLC cache, if that has room. */
  takes(write: { readonly chunk: number; readonly stream: number }, drive: FirmwareDrive): boolean;
}
