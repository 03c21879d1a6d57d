// `--protect`: which tenants have a read target, how the drive hears of it, and whether it was met.
import { parse } from "node:path";
import type { NvmeDriver } from "../host/driver/driver";
import type { Report, TenantReport } from "../report/report";
import { InputError, locate, printable, quote } from "../sim/errors";
import { quantity } from "../sim/setting";
import { didYouMean } from "../sim/suggest";
import { countOf, formatCount, formatRounded, NS_PER_US, TIME } from "../sim/units";
import type { Drive } from "./drive";
import type { Share } from "./tagging";

const TARGET = quantity(TIME, { default: "1ms", min: "1us", max: "1h", help: "" });
/** A p99.9 rests on the slowest thousandth, which should be more than a few reads. */
const LEAST_READS = 10_000;

interface Named {
  readonly name: string;
  /** What the user gave for it, such as a path. */
  readonly typed?: string;
}

function tenantNamed(text: string, workloads: readonly Named[]): number {
  const names = workloads.map(({ name }) => name);
  const isPlace = /^\d+$/.test(text);
  const places = [...workloads.entries()]
    .filter(([, { name, typed }]) =>
      [name, typed, isPlace ? name : parse(name).name].includes(text),
    )
    .map(([place]) => place);
  if (places.length === 1) return places[0];
  if (places.length > 1)
    throw new InputError(
      `${places.length} workloads are named ${quote(text)}. Give a place instead: ${places.map((place) => place + 1).join(" or ")}.`,
    );
  if (isPlace && Number(text) >= 1 && Number(text) <= names.length) return Number(text) - 1;
  throw new InputError(
    `${quote(text)} is no workload of this run.${didYouMean(text, names)} Give a place from 1 to ${names.length}, or a name: ${names.slice(0, 8).map(printable).join(", ")}.`,
  );
}

/** By tenant. A workload goes by its name, with or without an extension, by what was typed for it, or by its place. */
export function parseTargetsNs(
  texts: string | readonly string[],
  workloads: readonly Named[],
): (number | undefined)[] {
  const targetsNs = new Array<number | undefined>(workloads.length).fill(undefined);
  locate("--protect", () => {
    for (const text of [texts].flat()) {
      const [, name, time] = /^(.+)=([^=]*)$/s.exec(String(text)) ?? [];
      if (name === undefined)
        throw new InputError(`${quote(String(text))} is not TENANT=LATENCY, as in 1=500us.`);
      const tenant = tenantNamed(name.trim(), workloads);
      if (targetsNs[tenant] !== undefined)
        throw new InputError(`${quote(workloads[tenant].name)} is given two targets. Keep one.`);
      targetsNs[tenant] = TARGET.parse(time);
    }
  });
  return targetsNs;
}

function hasOwnStream({ stream }: Share, shares: readonly Share[]): boolean {
  const choosesAmong = ({ handles = 0 }: Share): boolean => (stream ?? 0) < handles;
  const isTaken = shares.filter((one) => one.stream === stream).length > 1;
  return stream !== undefined && !isTaken && !shares.some(choosesAmong);
}

export function announceTargets(shares: readonly Share[], driver: NvmeDriver): void {
  for (const share of shares) {
    if (share.targetNs === undefined || !hasOwnStream(share, shares)) continue;
    driver.setReadTarget(share.stream as number, share.targetNs, share.capacityBytes);
  }
}

/** What can be said before the run. */
export function targetNotices(
  drive: Drive,
  tenants: readonly (Share & { readonly name: string })[],
  hasOldData: boolean,
): string[] {
  const { allocator } = drive.firmware.ftl.parts.policies;
  const guarded = tenants.filter(({ targetNs }) => targetNs !== undefined);
  if (guarded.length === 0) return [];
  if (allocator.heedsTargets !== true)
    return [
      `allocator=${allocator.name} passes over --protect, so the target is only checked. isolate and rlalloc heed it.`,
    ];
  return [
    ...guarded
      .filter((tenant) => !hasOwnStream(tenant, tenants))
      .map(
        ({ name }) =>
          `${name}: its target is only checked, as the drive cannot tell its data from the rest. That takes two or more workloads, each with a stream of its own.`,
      ),
    ...(hasOldData
      ? [
          "What the image holds stays on its chips, so only data that is written with --protect is kept apart.",
        ]
      : []),
  ];
}

export function withProtection(report: Report, shares: readonly Share[], drive: Drive): Report {
  const held = drive.firmware.ftl.placement.chipTable?.chips ?? [];
  const isOwn = (chip: number): boolean => held.filter((one) => one.includes(chip)).length === 1;
  const tenants = report.tenants.map((tenant, index) => {
    const { targetNs, stream } = shares[index];
    if (targetNs === undefined) return tenant;
    const targetUs = targetNs / NS_PER_US;
    const ownChips =
      stream === undefined || held.length < 2 ? 0 : held[stream].filter(isOwn).length;
    const isMet = tenant.latencyUs.read.p999 <= targetUs;
    return { ...tenant, protection: { targetUs, isMet, ownChips } };
  });
  return { ...report, tenants };
}

function causeOf({ stream, host }: TenantReport, chipMoves: number, drive: Drive): string {
  const { placement, parts } = drive.firmware.ftl;
  if (parts.policies.allocator.claim === undefined || stream === undefined) return "";
  const isShared = placement.chipTable?.chips[stream].length === parts.layout.lanes;
  if (isShared && drive.settings["allocator.isolation"] === "auto")
    return " The drive expected sharing to meet it. Add --set allocator.isolation=always.";
  if (host.writes > 0)
    return " Its own writes stall its reads too, which no allocator can prevent.";
  return chipMoves > 0 && drive.settings["allocator.idleTime"] !== "never"
    ? " If it pauses, its chips were lent meanwhile. Raise allocator.idleTime."
    : " Its own reads may be queueing. Run it alone to see the least that it can get.";
}

/** A verdict for each target, with the likely cause of a miss. */
export function verdictNotices({ tenants, counters }: Report, drive: Drive): string[] {
  const { layout } = drive.firmware.ftl.parts;
  return tenants.flatMap((tenant) => {
    const { name, protection, latencyUs, host } = tenant;
    if (protection === undefined) return [];
    if (host.reads === 0) return `${name} read nothing, so its target says nothing.`;
    const [tail, target] = [latencyUs.read.p999, protection.targetUs].map((timeUs) =>
      formatRounded(timeUs * NS_PER_US, TIME),
    );
    const chips =
      protection.ownChips === 0
        ? ""
        : ` It ended with ${protection.ownChips} of ${layout.lanes} chips to itself.`;
    const doubt =
      host.reads < LEAST_READS
        ? ` That is from only ${countOf(host.reads, "read")}: run it for ${formatCount(LEAST_READS)} or more.`
        : "";
    const cause = protection.isMet ? "" : causeOf(tenant, counters.chipMoves, drive);
    return `${name} ${protection.isMet ? "met" : "missed"} its target of ${target}, with a read p99.9 of ${tail}.${chips}${cause}${doubt}`;
  });
}
