import { basename } from "node:path";
import { countOf, formatExact, NS_PER_SECOND, TIME } from "../../sim/units";
import type { HostSettings } from "../settings";
import type { Target, Workload } from "../workloads/workload";
import { ACTIONS, BlktraceReader } from "./blktrace";
import { detectDialects, type Dialect } from "./detect";
import { IssueOrder } from "./issue-order";
import { lesserEventNotice } from "./kernel-events";
import { ShapedTrace, type TraceFile } from "./shaped-trace";
import { findHiddenTick, LEAST_COARSE_TICK_NS } from "./ticks";
import { TraceReader } from "./trace-reader";
import { TracePlan } from "./trace-workload";

export interface TraceWorkload extends Workload {
  plan(target: Target): TracePlan;
}

function workloadOf(
  name: string,
  file: TraceFile,
  hasTimes: boolean,
  notice: string[],
): TraceWorkload {
  return {
    name: basename(name),
    format: file.format.name,
    plan: (target) =>
      new TracePlan(() => new ShapedTrace(file, target), target, { hasTimes, notice }),
  };
}

function spreadOf(
  path: string,
  dialect: Dialect,
  settings: HostSettings,
): { spreadNs: number; notice?: string } {
  const { format, tickNs } = dialect;
  const given = settings["trace.spread"];
  if (given === "off" || format.columns.time === undefined) return { spreadNs: 0 };
  if (given !== "auto") return { spreadNs: given };
  if (format.hasFineClock === true) return { spreadNs: 0 };
  if (tickNs >= LEAST_COARSE_TICK_NS) return { spreadNs: tickNs };
  const hidden =
    format.isSure === true ? undefined : findHiddenTick(new TraceReader(path, dialect));
  if (hidden === undefined) return { spreadNs: 0 };
  // Generators put true bursts on a grid too, and a replay's log says when requests really were issued.
  const isClock = dialect.isDated || (hidden.tickNs === NS_PER_SECOND && !hidden.isRegular);
  if (isClock && format.name !== "replayed") return { spreadNs: hidden.tickNs };
  const tick = formatExact(hidden.tickNs, TIME);
  return {
    spreadNs: 0,
    notice: `Its requests come in bursts, ${tick} apart. If that is only its clock's tick, set trace.spread=${tick}.`,
  };
}

/** `name` is what the user called it. */
export function openTextTrace(name: string, path: string, settings: HostSettings): TraceWorkload {
  const dialects = detectDialects(path, settings);
  const dialect =
    (dialects.length > 1 ? dialects.find((one) => new TraceReader(path, one).next()) : undefined) ??
    dialects[0];
  const { format, timeUnit, offsetUnit, sizeUnit } = dialect;
  const hasTimes = format.columns.time !== undefined;
  const { spreadNs, notice } = spreadOf(path, dialect, settings);
  const notices = [
    `Read ${name === path ? "" : `${path} `}as ${format.name}, with ${hasTimes ? `times in ${timeUnit}` : "no times"}, offsets in ${offsetUnit} and sizes ` +
      `in ${sizeUnit}. trace.timeUnit, trace.addressUnit and trace.sizeUnit change that.`,
    ...dialect.notices,
  ];
  if (format.completions !== undefined && format.columns.latency !== undefined)
    notices.push("Its times are completions, so each request is issued its latency earlier.");
  if (notice !== undefined) notices.push(notice);
  const open: TraceFile["open"] = () => {
    const reader = new TraceReader(path, dialect);
    return format.completions === undefined ? reader : new IssueOrder(reader);
  };
  return workloadOf(name, { path, format, spreadNs, open }, hasTimes, notices);
}

const TEXT_SETTINGS = [
  "format",
  "columns",
  "readFlag",
  "timeUnit",
  "addressUnit",
  "sizeUnit",
] as const;

export function openBlktrace(
  name: string,
  paths: readonly string[],
  settings: HostSettings,
): TraceWorkload {
  const has = (action: number): boolean => new BlktraceReader(paths, action).next();
  const action = has(ACTIONS.D) || !has(ACTIONS.Q) ? ACTIONS.D : ACTIONS.Q;
  const [first, last] = [paths[0], paths[paths.length - 1]].map((path) => basename(path));
  const set =
    paths.length > 1 ? `, from ${countOf(paths.length, "file")}: ${first} to ${last}` : "";
  const notices = [`Read as blktrace${set}.`];
  if (action === ACTIONS.Q) notices.push(lesserEventNotice("D", "Q"));
  const unheeded = TEXT_SETTINGS.map((key) => `trace.${key}` as const).filter(
    (key) => settings[key] !== "auto",
  );
  if (unheeded.length > 0)
    notices.push(`Passed over ${unheeded.join(" and ")}, as the trace is binary.`);
  const spread = settings["trace.spread"];
  const file = {
    path: paths[0],
    format: { name: "blktrace", layout: "its D events, or failing those its Q events" },
    spreadNs: typeof spread === "number" ? spread : 0,
    open: () => new IssueOrder(new BlktraceReader(paths, action)),
  };
  return workloadOf(name, file, true, notices);
}
