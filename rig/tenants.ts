import { MAX_IO_QUEUES } from "../firmware/commands/queues";
import { ContentCursor, type ContentPool } from "../host/content/content-pool";
import { FlushLedger } from "../host/content/flush-ledger";
import { Verifier } from "../host/content/verifier";
import { BlockPort, type Outlet } from "../host/driver/block-port";
import type { NvmeDriver } from "../host/driver/driver";
import { Payloads } from "../host/driver/payloads";
import { type Plan, Priority, type Workload } from "../host/workloads/workload";
import { QueueClass } from "../nvme/constants";
import { InputError } from "../sim/errors";
import { asSmallInteger } from "../sim/numbers";
import { countOf, formatBytes, formatCount, MiB, roundDown } from "../sim/units";
import { announceTargets } from "./protection";
import type { Settings } from "./schema";
import { enableTags, type Share } from "./tagging";

/** Ranges start on the largest chunk's boundary, so no chunk has two tenants. */
const RANGE_ALIGN_BYTES = MiB;
const MAX_TENANTS = MAX_IO_QUEUES;

/** A workload with its own queue, address range, content and figures. */
export interface Tenant extends Share {
  readonly name: string;
  readonly plan: Plan;
  readonly port: BlockPort;
  /** Of what it asked the drive for and will not get. */
  readonly notices: readonly string[];
  readonly content: ContentCursor | undefined;
  readonly verifier: Verifier | undefined;
  /** Only in a run with power cuts. */
  readonly flushes: FlushLedger | undefined;
}

export interface TenantSpec {
  readonly settings: Settings;
  readonly seed: number;
  readonly scale?: number;
  readonly tagsWrites: boolean;
  readonly verifies: boolean;
  readonly isDriveBlank: boolean;
  readonly hasPowerCuts: boolean;
  /** By workload. */
  readonly targetsNs?: readonly (number | undefined)[];
  /** By workload; all undefined in a run without content. */
  readonly pools: readonly (ContentPool | undefined)[];
}

export function checkTenantCount(count: number): void {
  if (count >= 1 && count <= MAX_TENANTS) return;
  throw new InputError(`a run takes 1 to ${MAX_TENANTS} workloads, and was given ${count}.`);
}

/** Shares the drive equally. The last tenant gets what is left over. */
export function shareDrive(
  workloads: readonly Pick<Workload, "placement">[],
  driver: NvmeDriver,
  { settings, tagsWrites, targetsNs }: Pick<TenantSpec, "settings" | "tagsWrites" | "targetsNs">,
): Share[] {
  const count = workloads.length;
  const shareBytes = roundDown(driver.capacityBytes / count, RANGE_ALIGN_BYTES);
  if (shareBytes === 0 && count > 1) {
    throw new InputError(
      `${formatBytes(driver.capacityBytes)} is too little for ${count} workloads, which need 1 MiB each. Raise the capacity.`,
    );
  }
  const shares = enableTags(workloads, driver, settings, tagsWrites).map((tags, tenant) => ({
    startBytes: tenant * shareBytes,
    capacityBytes: tenant === count - 1 ? driver.capacityBytes - tenant * shareBytes : shareBytes,
    targetNs: targetsNs?.[tenant],
    ...tags,
  }));
  announceTargets(shares, driver);
  return shares;
}

/** Turns weighted round robin on, if any workload has priorities. */
function arbitrate(workloads: readonly Workload[], driver: NvmeDriver, settings: Settings): void {
  const further = workloads.reduce((sum, { priorities = [] }) => sum + priorities.length, 0);
  if (further === 0) return;
  if (workloads.length + further > MAX_IO_QUEUES) {
    throw new InputError(
      `each workload needs a queue for each prioclass, and the drive has ${formatCount(MAX_IO_QUEUES)}. Run fewer.`,
    );
  }
  const high = settings["host.highWeight"];
  driver.enableWeightedRoundRobin(
    high === "urgent" ? 1 : high,
    settings["host.mediumWeight"],
    settings["host.lowWeight"],
  );
}

function classOf(priority: Priority, settings: Settings): QueueClass {
  if (priority === Priority.bestEffort) return QueueClass.medium;
  if (priority === Priority.idle) return QueueClass.low;
  return settings["host.highWeight"] === "urgent" ? QueueClass.urgent : QueueClass.high;
}

function priorityNotices(
  { priorities = [] }: Workload,
  depth: number,
  settings: Settings,
): string[] {
  const slots = settings["nvme.commandSlots"];
  if (priorities.length === 0 || depth > slots) return [];
  return [
    `prioclass decides only which queue gets a free command slot, so it changes nothing until more than ${countOf(slots, "command")} are in flight. Lower nvme.commandSlots to see it.`,
  ];
}

export function createTenants(
  workloads: readonly Workload[],
  driver: NvmeDriver,
  spec: TenantSpec,
): Tenant[] {
  const { settings, seed } = spec;
  arbitrate(workloads, driver, settings);
  const shares = shareDrive(workloads, driver, spec);
  const plans = workloads.map((workload, tenant) => {
    const { blockBytes, maxTransferBytes } = driver;
    const { capacityBytes, handles } = shares[tenant];
    const target = { capacityBytes, blockBytes, maxTransferBytes, settings, seed, tenant, handles };
    return workload.plan({ ...target, content: spec.pools[tenant], scale: spec.scale });
  });
  const depth = plans.reduce((sum, plan) => sum + plan.depth, 0);
  return workloads.map((workload, tenant) => {
    const [share, plan, pool] = [shares[tenant], plans[tenant], spec.pools[tenant]];
    const { capacityBytes } = share;
    const content = pool && new ContentCursor(pool);
    const verifier =
      pool && (spec.verifies || workload.verifies)
        ? new Verifier(pool, spec.isDriveBlank)
        : undefined;
    const flushes =
      verifier && spec.hasPowerCuts
        ? new FlushLedger(verifier, capacityBytes, driver.hasWriteCache)
        : undefined;
    const queueSize = asSmallInteger(Math.max(settings["host.queueSize"], plan.depth + 1));
    const outletFor = (priority: Priority): Outlet => ({
      queue: driver.createIoQueue(queueSize, classOf(priority, settings)),
      payloads: new Payloads(driver.memory, content, verifier, flushes),
    });
    const port = new BlockPort(driver, {
      ...outletFor(Priority.bestEffort),
      outlets: new Map(workload.priorities?.map((priority) => [priority, outletFor(priority)])),
      settings,
      ...share,
    });
    const notices = priorityNotices(workload, depth, settings);
    if (workload.placement?.length && share.handles === undefined)
      notices.push("Passed over its data placement, as host.streams is off.");
    if (share.stream === 0 && shares.some(({ handles }) => handles !== undefined))
      notices.push("It shares stream 0 with the fio jobs, whose ids take all that the drive has.");
    const isRepeat = workloads.some((other) => other !== workload && other.name === workload.name);
    const name = isRepeat ? `${workload.name} (${tenant + 1})` : workload.name;
    return { name, plan, port, notices, ...share, content, verifier, flushes };
  });
}

/** Complete once they have been surveyed. */
export function noticesOf(tenants: readonly Tenant[]): string[] {
  const tagged = tenants.filter(({ stream }) => stream !== undefined);
  const streams = new Set(tagged.map(({ stream }) => stream)).size;
  const sharing =
    tagged.length === tenants.length
      ? `The ${tenants.length} tenants share the ${countOf(streams, "stream")} that the drive has.`
      : `The ${tagged.length} tenants that name no ids share ${countOf(streams, "stream")}.`;
  return [
    ...(streams < tagged.length ? [sharing] : []),
    ...tenants.flatMap(({ name, plan, notices }) =>
      [...plan.notices, ...notices].map((notice) => `${name}: ${notice}`),
    ),
  ];
}
