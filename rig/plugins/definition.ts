import type { AllocatorPolicy } from "../../firmware/allocator/allocator-policy";
import type { EvictionPolicy } from "../../firmware/buffer/eviction-policies";
import type { ArbiterPolicy } from "../../firmware/commands/arbiter";
import type { CachePolicy } from "../../firmware/buffer/cache-policies";
import type {
  CommandAdmission,
  FirmwareEvents,
  SlcPolicy,
} from "../../firmware/extension/interface";
import type { PacingPolicy } from "../../firmware/ftl/gc/pacing-policies";
import type { VendorCommand, VendorLogPage } from "../../firmware/commands/vendor";
import type { ErrorStep } from "../../firmware/em/error-step";
import type { VictimPolicy } from "../../firmware/ftl/gc/victim-policies";
import type { StreamPolicy } from "../../firmware/ftl/stream-policy";
import type { WearPolicy } from "../../firmware/ftl/wear-policies";
import type { SchedulerPolicy } from "../../firmware/scheduler/scheduler-policies";
import type { Policy } from "../../sim/setting";

export type {
  AllocatorPolicy,
  AllocatorView,
  ChipMove,
  ChipView,
  StreamView,
} from "../../firmware/allocator/allocator-policy";
export type { BufferedChunk, EvictionPolicy } from "../../firmware/buffer/eviction-policies";
export type {
  VendorCommand,
  VendorLogPage,
  VendorReply,
  VendorRequest,
} from "../../firmware/commands/vendor";
export type { ErrorStep, FailedRead, ReadAttempt } from "../../firmware/em/error-step";
export type { VictimCandidate, VictimPolicy } from "../../firmware/ftl/gc/victim-policies";
export type { ArbiterPolicy, LineView, WaitingQueue } from "../../firmware/commands/arbiter";
export type { CachedChunk, CachePolicy } from "../../firmware/buffer/cache-policies";
export type * from "../../firmware/extension/interface";
export type { LaneView, PacingPolicy } from "../../firmware/ftl/gc/pacing-policies";
export type { ChunkMove, ChunkWrite, StreamPolicy } from "../../firmware/ftl/stream-policy";
export type { FreeGroup, WearPolicy } from "../../firmware/ftl/wear-policies";
export type { DieView, SchedulerPolicy } from "../../firmware/scheduler/scheduler-policies";

export interface CodecPolicy {
  readonly name: string;
  /** Core cycles for each plain byte. */
  readonly compressCyclesPerByte: number;
  readonly decompressCyclesPerByte: number;
  /** Asks for each class's shared dictionary: text that is common in its chunks, the commonest last. */
  readonly dictionaryBytes?: number;
  /** A chunk that does not shrink is stored raw. */
  compress(plain: Uint8Array, dictionary: Uint8Array | undefined): Uint8Array;
  /** Fills `plain`, which comes zeroed, or returns the bytes. */
  decompress(
    stored: Uint8Array,
    plain: Uint8Array,
    dictionary: Uint8Array | undefined,
  ): Uint8Array | void;
}

export interface ClassifierPolicy extends Policy {
  /** Chunks of a bypass class never reach the codec. */
  readonly classes: readonly { readonly bypass: boolean }[];
  /** Returns an index into `classes`. */
  classify(plain: Uint8Array): number;
}

/** The form of `default` says what it takes: a number, true or false, a time, size or rate such as "5ms", or one of `values`. */
export interface OwnSetting {
  readonly default: string | number | boolean;
  /** Default 0. */
  readonly min?: string | number;
  readonly max?: string | number;
  /** What `tune` tries. */
  readonly values?: readonly (string | number | boolean)[];
}

/** Firmware of your own: a preset, and whatever you replace in it or add to it. */
export interface FirmwareDefinition {
  /** Default: the file's name. */
  readonly name?: string;
  /** Default `conventional`. */
  readonly extends?: string;
  /** Firmware settings, as people type them. */
  readonly set?: Readonly<Record<string, string | number | boolean>>;
  /** Your own. They are `custom.NAME` to `--set`, `--sweep` and `tune`, and `drive.settings.NAME` to your code. */
  readonly settings?: Readonly<Record<string, OwnSetting>>;
  readonly events?: FirmwareEvents;
  readonly admission?: CommandAdmission;
  readonly arbiter?: ArbiterPolicy;
  readonly pacing?: PacingPolicy;
  readonly cache?: CachePolicy;
  readonly slc?: SlcPolicy;
  readonly victim?: VictimPolicy;
  readonly wear?: WearPolicy;
  readonly scheduler?: SchedulerPolicy;
  readonly eviction?: EvictionPolicy;
  readonly streams?: StreamPolicy;
  /** Given the steps that the settings describe, returns those to use: reordered, thinned or with your own. */
  readonly errorSteps?: (builtIn: ErrorStep[]) => readonly ErrorStep[];
  readonly allocator?: AllocatorPolicy;
  readonly codec?: CodecPolicy;
  readonly classifier?: ClassifierPolicy;
  /** An object of whole numbers that your code counts up. They reach log page D0h and the report. */
  readonly counters?: Readonly<Record<string, number>>;
  readonly commands?: readonly VendorCommand[];
  readonly logPages?: readonly VendorLogPage[];
}

/** Gives the definition its types, and returns it as it is. */
export function defineFirmware(definition: FirmwareDefinition): FirmwareDefinition {
  return definition;
}
