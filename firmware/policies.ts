import { named, type SettingsByName } from "../sim/setting";
import type { Allocator } from "./allocator/allocator-policy";
import type { AllocatorSpec } from "./allocator/allocator-spec";
import { ALLOCATORS } from "./allocator/allocators";
import { cachePolicies, type CachePolicy } from "./buffer/cache-policies";
import { evictionPolicies, type EvictionPolicy } from "./buffer/eviction-policies";
import type { Classifier } from "./classifier/classifier";
import type { ArbiterPolicy } from "./commands/arbiter";
import type { VendorExtras } from "./commands/vendor";
import type { Codec } from "./compression/codec";
import { codecs } from "./compression/codecs";
import type { ErrorStep, ErrorStepsPolicy } from "./em/error-step";
import { builtInSteps } from "./em/steps";
import type { CommandAdmission, FirmwareEvents, SlcPolicy } from "./extension/interface";
import { type PacingPolicy, threshold } from "./ftl/gc/pacing-policies";
import { frequencyStreams, INFERRED_STREAMS } from "./ftl/frequency-streams";
import { victimPolicies, type VictimPolicy } from "./ftl/gc/victim-policies";
import type { StreamPolicy } from "./ftl/stream-policy";
import { wearPolicies, type WearPolicy } from "./ftl/wear-policies";
import { schedulerPolicies, type SchedulerPolicy } from "./scheduler/scheduler-policies";

/** The replaceable decisions that a drive runs with. */
export interface Policies {
  readonly victim: VictimPolicy;
  readonly wear: WearPolicy;
  readonly scheduler: SchedulerPolicy;
  readonly eviction: EvictionPolicy;
  readonly cache: CachePolicy;
  readonly pacing: PacingPolicy;
  readonly codec: Codec | undefined;
  readonly streams: StreamPolicy | undefined;
  readonly errorSteps: readonly ErrorStep[];
  readonly allocator: Allocator;
}

/** What a user's firmware brings. */
export interface CustomParts extends Partial<Omit<Policies, "errorSteps">>, VendorExtras {
  readonly errorSteps?: ErrorStepsPolicy;
  readonly classifier?: Classifier;
  readonly events?: FirmwareEvents;
  readonly admission?: CommandAdmission;
  readonly arbiter?: ArbiterPolicy;
  readonly slc?: SlcPolicy;
  /** Calls one of its timers, and blames it for any fault. */
  readonly callBack?: (callback: () => void) => void;
  /** The values of its own settings, if it has any. */
  readonly settings?: SettingsByName;
}

/** The setting that chooses among each kind of policy by name. */
export const POLICY_SETTINGS = {
  victim: "gc.victim",
  wear: "wear.dynamic",
  scheduler: "scheduler.policy",
  eviction: "buffer.eviction",
  cache: "cache.policy",
  codec: "compression.codec",
  allocator: "allocator",
} as const;

/** A user's policy is one more row in its table, and hides a built-in one of the same name. */
export function choosePolicies(spec: AllocatorSpec, custom: CustomParts): Policies {
  const { settings } = spec;
  const count = settings["streams.count"];
  const choose = <Row extends { readonly name: string }>(
    kind: keyof typeof POLICY_SETTINGS,
    own: Row | undefined,
    table: readonly Row[],
  ): Row => named(own === undefined ? table : [own, ...table], settings[POLICY_SETTINGS[kind]]);
  const codec =
    settings["compression.codec"] === "none" ? undefined : choose("codec", custom.codec, codecs);
  return {
    victim: choose("victim", custom.victim, victimPolicies),
    wear: choose("wear", custom.wear, wearPolicies),
    scheduler: choose("scheduler", custom.scheduler, schedulerPolicies),
    eviction: choose("eviction", custom.eviction, evictionPolicies),
    cache: choose("cache", custom.cache, cachePolicies),
    pacing: custom.pacing ?? threshold,
    codec: codec && { ...codec, isOnEngine: settings["compression.engine"] },
    streams:
      custom.streams ??
      (settings["streams.inference"] === "off"
        ? undefined
        : frequencyStreams(count === "auto" ? INFERRED_STREAMS : count)),
    allocator:
      custom.allocator?.name === settings.allocator
        ? custom.allocator
        : ALLOCATORS[settings.allocator](spec),
    errorSteps: custom.errorSteps?.(builtInSteps(settings)) ?? builtInSteps(settings),
  };
}
