// Which streams a run's writes go to: those that fio jobs name, and one for each other tenant.
import { MAX_STREAMS } from "../firmware/ftl/stream-policy";
import type { NvmeDriver } from "../host/driver/driver";
import type { PlacementNeeds, Workload } from "../host/workloads/workload";
import { Directive } from "../nvme/constants";
import { InputError } from "../sim/errors";
import { countOf } from "../sim/units";
import type { Settings } from "./schema";

/** For a job that takes all the handles that there are. */
const USUAL_HANDLES = 8;

type Placer = Pick<Workload, "placement">;

/** What one tenant tags its writes with. */
export interface Tags {
  /** Undefined if its writes are not tagged, or it chooses for each. */
  readonly stream: number | undefined;
  /** For one that chooses, how many of the drive's handles are for that. */
  readonly handles?: number;
}

/** A tenant's part of the drive. */
export interface Share extends Tags {
  readonly startBytes: number;
  readonly capacityBytes: number;
  /** For the p99.9 of its reads. */
  readonly targetNs?: number;
}

/** The streams that the jobs' ids take, counting stream 0. The drive finds one for any id of the Streams directive. */
function leastStreamsFor(needs: readonly PlacementNeeds[]): number {
  const other = needs.find(({ directive }) => directive !== needs[0].directive);
  if (other !== undefined)
    throw new InputError(
      `${other.place}: a drive has either FDP or streams on, and the job at ${needs[0].place} uses the other. Give both the same dataplacement.`,
    );
  const ids = [...new Set([0, ...needs.flatMap(({ ids }) => ids)])];
  const ownNumbers =
    needs[0].directive === Directive.streams ? ids.filter((id) => id < MAX_STREAMS) : ids;
  const least = ownNumbers.reduce((most, id) => Math.max(most, id + 1), ids.length);
  if (least <= MAX_STREAMS) return least;
  throw shortage(needs, least, `no drive has more than ${MAX_STREAMS}. Use fewer or lower ids.`);
}

function shortage(needs: readonly PlacementNeeds[], least: number, why: string): InputError {
  const { place } = needs.reduce((a, b) => (Math.max(...b.ids) > Math.max(...a.ids) ? b : a));
  return new InputError(`${place}: the job's ids need ${countOf(least, "stream")}, and ${why}`);
}

function needsOf(workloads: readonly Placer[], settings: Settings): PlacementNeeds[] {
  return settings["host.streams"] ? workloads.flatMap(({ placement = [] }) => placement) : [];
}

function choosesIds({ placement = [] }: Placer): boolean {
  return placement.length > 0;
}

/** The fewest that `streams.count=auto` may stand for. */
export function streamsNeededBy(workloads: readonly Placer[], settings: Settings): number {
  const needs = needsOf(workloads, settings);
  return needs.length === 0 ? 1 : leastStreamsFor(needs);
}

/** What it stands for, as far as the spare space allows. */
export function streamsWantedBy(
  workloads: readonly Placer[],
  settings: Settings,
  tagsTenants: boolean,
): number {
  const needs = needsOf(workloads, settings);
  const usual = needs.some(({ ids }) => ids.length === 0) ? USUAL_HANDLES : 0;
  const named = needs.length === 0 ? 0 : Math.max(leastStreamsFor(needs), usual);
  const others = tagsTenants ? workloads.filter((one) => !choosesIds(one)).length : 0;
  return Math.max(1, Math.min(named + others, MAX_STREAMS));
}

/** Turns on what the tenants need. With too few streams, those that name none take turns. */
export function enableTags(
  workloads: readonly Placer[],
  driver: NvmeDriver,
  settings: Settings,
  tagsTenants: boolean,
): Tags[] {
  const needs = needsOf(workloads, settings);
  if (needs.length === 0) {
    const isTagged = tagsTenants && workloads.length > 1;
    const streams = isTagged ? driver.enablePlacement(settings["host.isolation"]) : 0;
    return workloads.map((_, tenant) => ({ stream: isTagged ? tenant % streams : undefined }));
  }
  const least = leastStreamsFor(needs);
  const streams =
    needs[0].directive === Directive.streams
      ? driver.enableStreams()
      : driver.enablePlacement(settings["host.isolation"]);
  if (streams < least)
    throw shortage(
      needs,
      least,
      `the drive has ${streams}. Set streams.count=${least}, or leave it at auto.`,
    );
  const others = tagsTenants ? workloads.filter((one) => !choosesIds(one)).length : 0;
  const takesAll = needs.some(({ ids }) => ids.length === 0);
  const handles = takesAll ? Math.max(least, streams - others) : least;
  let other = 0;
  return workloads.map((workload) => {
    if (choosesIds(workload)) return { stream: undefined, handles };
    if (!tagsTenants) return { stream: undefined };
    return { stream: handles < streams ? handles + (other++ % (streams - handles)) : 0 };
  });
}
