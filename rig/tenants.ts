import { ContentCursor, type ContentPool } from "../host/content/content-pool";
import { FlushLedger } from "../host/content/flush-ledger";
import { Verifier } from "../host/content/verifier";
import { BlockPort } from "../host/driver/block-port";
import type { NvmeDriver } from "../host/driver/driver";
import { Payloads } from "../host/driver/payloads";
import type { Plan, Workload } from "../host/workloads/workload";
import { InputError } from "../sim/errors";
import { asSmallInteger } from "../sim/numbers";
import { countOf, formatBytes, MiB, roundDown } from "../sim/units";
import type { Settings } from "./schema";

/** Ranges start on the largest chunk's boundary, so no chunk has two tenants. */
const RANGE_ALIGN_BYTES = MiB;
const MAX_TENANTS = 1024;

/** A tenant's part of the drive. */
export interface Share {
  readonly startBytes: number;
  readonly capacityBytes: number;
  /** Undefined if its writes are not tagged. */
  readonly stream: number | undefined;
}

/** A workload with its own queue, address range, content and figures. */
export interface Tenant extends Share {
  readonly name: string;
  readonly plan: Plan;
  readonly port: BlockPort;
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
  /** By workload; all undefined in a run without content. */
  readonly pools: readonly (ContentPool | undefined)[];
}

export function checkTenantCount(count: number): void {
  if (count >= 1 && count <= MAX_TENANTS) return;
  throw new InputError(`a run takes 1 to ${MAX_TENANTS} workloads, and was given ${count}.`);
}

/** Shares the drive equally. The last tenant gets what is left over. With too few streams, they take turns. */
export function shareDrive(count: number, driver: NvmeDriver, tagsWrites: boolean): Share[] {
  const shareBytes = roundDown(driver.capacityBytes / count, RANGE_ALIGN_BYTES);
  if (shareBytes === 0 && count > 1) {
    throw new InputError(
      `${formatBytes(driver.capacityBytes)} is too little for ${count} workloads, which need 1 MiB each. Raise the capacity.`,
    );
  }
  const streams = tagsWrites && count > 1 ? driver.enablePlacement() : 0;
  return Array.from({ length: count }, (_, tenant) => ({
    startBytes: tenant * shareBytes,
    capacityBytes: tenant === count - 1 ? driver.capacityBytes - tenant * shareBytes : shareBytes,
    stream: streams === 0 ? undefined : tenant % streams,
  }));
}

export function createTenants(
  workloads: readonly Workload[],
  driver: NvmeDriver,
  spec: TenantSpec,
): Tenant[] {
  const { settings, seed } = spec;
  const shares = shareDrive(workloads.length, driver, spec.tagsWrites);
  return workloads.map((workload, tenant) => {
    const share = shares[tenant];
    const { capacityBytes } = share;
    const pool = spec.pools[tenant];
    const { blockBytes, maxTransferBytes } = driver;
    const target = { capacityBytes, blockBytes, maxTransferBytes, content: pool, settings, seed };
    const plan = workload.plan({ ...target, tenant, scale: spec.scale });
    const content = pool && new ContentCursor(pool);
    const verifier =
      pool && (spec.verifies || workload.verifies)
        ? new Verifier(pool, spec.isDriveBlank)
        : undefined;
    const flushes =
      verifier && spec.hasPowerCuts
        ? new FlushLedger(verifier, capacityBytes, driver.hasWriteCache)
        : undefined;
    const queue = driver.createIoQueue(
      asSmallInteger(Math.max(settings["host.queueSize"], plan.depth + 1)),
    );
    const payloads = new Payloads(driver.memory, content, verifier, flushes);
    const port = new BlockPort(driver, { queue, payloads, settings, ...share });
    const isRepeat = workloads.some((other) => other !== workload && other.name === workload.name);
    const name = isRepeat ? `${workload.name} (${tenant + 1})` : workload.name;
    return { name, plan, port, ...share, content, verifier, flushes };
  });
}

/** Complete once they have been surveyed. */
export function noticesOf(tenants: readonly Tenant[]): string[] {
  const streams = new Set(tenants.map(({ stream }) => stream)).size;
  const sharing = `The ${tenants.length} tenants share the ${countOf(streams, "stream")} that the drive has.`;
  return [
    ...(tenants[0].stream !== undefined && streams < tenants.length ? [sharing] : []),
    ...tenants.flatMap(({ name, plan }) => plan.notices.map((notice) => `${name}: ${notice}`)),
  ];
}
