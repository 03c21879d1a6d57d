// What a run's figures leave out, and the ways in which they may not be those of a drive in service.
import { sumOf } from "../../ml/statistics";
import type { Report } from "../../report/report";
import { formatBytes, formatRounded, TIME } from "../../sim/units";
import type { Rig } from "../rig";
import type { Scale } from "../scale/scale";
import type { Tenant } from "../tenants";
import type { Window } from "./window";

const MOST_DRIFT = 0.1;
const MOST_LATE_PROGRAMS_SHARE = 0.25;
const MOST_FILL_CHANGE = 0.05;
const TIME_CONSTANTS_TO_SETTLE = 3;
/** docs/validation.md has the evidence. */
const MOST_FAITHFUL_WRITES_IN_FLIGHT = 40;

export function windowNotice(window: Window): string | undefined {
  if (!window.hasGaps) return undefined;
  if (window.stretches.length === 0)
    return "The jobs ended during their ramp_time, so nothing was measured.";
  if (window.warmedAtNs === window.startNs) return "Every figure leaves out the jobs' ramp_time.";
  const length = `${formatRounded(window.warmedAtNs - window.startNs, TIME)} and ${formatBytes(window.warmupBytes)}`;
  return `Every figure leaves out a warm-up of ${length}. ${window.rounds?.notice ?? ""}`.trim();
}

/** The one that matters most, as each cure also cures those after it. */
export function steadinessNotice(
  { host, counters, drive, precondition, writeAmplification }: Report,
  window: Window,
  pageBytes: number,
): string | undefined {
  if (host.bytesWritten === 0) return undefined;
  const isAged = precondition === "steady";
  const cure = isAged
    ? "Add --warmup steady."
    : `Add --precondition steady${drive.scale === 1 ? " --capacity model" : ""}.`;
  if (counters.groupsCollected === 0)
    return `GC never ran, so these are the figures of a drive with room to spare. ${cure}`;
  const drifts = window.stretches.flatMap(({ phase, trend }) => {
    const [early, late] = (trend?.halves ?? [0, 0]).map((pagesPerByte) => pagesPerByte * pageBytes);
    if (Math.abs(late - early) <= MOST_DRIFT * Math.max(early, late)) return [];
    const place = window.phaseNames.length > 1 ? ` of ${window.phaseNames[phase]}` : "";
    return `${early.toFixed(2)} in the first half${place} and ${late.toFixed(2)} in the second`;
  });
  if (drifts.length === 0) {
    // A drive starts with some flash erased, so a short run can be over before GC holds it up.
    const halves = window.stretches.flatMap(({ trend }) => trend?.halves ?? Infinity);
    const seen = Math.max(...halves) * pageBytes;
    if (seen >= (1 - MOST_LATE_PROGRAMS_SHARE) * writeAmplification) return undefined;
    return `Amplification was ${seen.toFixed(2)} while the host wrote, and the rest of GC's work came after it, so the speed is that of a burst. ${window.rounds === undefined ? "Add --warmup steady." : "Run it for longer."}`;
  }
  const remedy =
    window.phaseNames.length > 1
      ? "Give the job a ramp_time."
      : window.rounds === undefined
        ? "Add --warmup steady."
        : "Run it for longer.";
  return `Write amplification was still drifting: ${drifts.at(-1)}. ${remedy}`;
}

export function bufferNotice({ host, drive }: Report, window: Window): string | undefined {
  const hasFitted =
    host.bytesWritten > 0 &&
    host.flushes === 0 &&
    host.bytesWritten + window.warmupBytes <= drive.writeBufferBytes;
  if (!hasFitted) return undefined;
  return `All of the writes fitted in the buffer of ${formatBytes(drive.writeBufferBytes)}, so their speed is that of DRAM. Add --warmup steady, or write more.`;
}

export function slcNotice({ drive }: Rig, { counters }: Report): string | undefined {
  const { layout, ledger } = drive.firmware.ftl.parts;
  const heldBytes = sumOf(ledger.validBytes.filter((_, group) => layout.isSlc[group] === 1));
  if (heldBytes === 0 || counters.slcPrograms === 0) return undefined;
  return `The run ended with ${formatBytes(heldBytes)} in the SLC cache. Folding it is in no figure, so longer writes would be slower and amplify more.`;
}

export function tailNotice({ host, latencyUs, drive, counters }: Report): string | undefined {
  const inFlight = (host.writes * latencyUs.write.mean) / 1e6 / host.seconds;
  const hasMoreVictims =
    drive.pagesPerBlock < drive.fullPagesPerBlock && counters.urgentCollections > 0;
  if (!drive.faithful || !hasMoreVictims || !(inFlight > MOST_FAITHFUL_WRITES_IN_FLIGHT))
    return undefined;
  return `With ${Math.round(inFlight)} writes in flight, a scale model can overstate their p99 by half, as GC pauses more often. For that figure, leave --capacity out.`;
}

export function fillNotice({ drive, configuration }: Rig): string | undefined {
  const startShare = configuration.settings["host.fill"];
  const { ledger, layout } = drive.firmware.ftl.parts;
  const endShare = Math.min(1, sumOf(ledger.laneValidChunks) / layout.hostChunks);
  if (endShare <= startShare + MOST_FILL_CHANGE) return undefined;
  const [start, end] = [startShare, endShare].map((share) => Math.round(100 * share));
  return `The drive started ${start}% full, and the workloads made it ${end}%. To hold it there, give a fio job size=${start}%.`;
}

/** A workload with a size of its own is larger beside a model than beside its board. */
export function footprintNotice(
  scale: Scale,
  isSkewed: boolean,
  tenants: readonly Tenant[],
): string | undefined {
  const names = tenants.filter(({ plan }) => plan.followsCapacity !== true).map(({ name }) => name);
  if (names.length === 0 || scale.ratio < 1.25 || !scale.isFaithful(isSkewed)) return undefined;
  return `The data of ${names.join(" and ")} does not shrink with the drive, so beside its flash and DRAM it is ${Number(scale.ratio.toPrecision(3))} times as large as on the full board. For this very workload's figures, leave --capacity out.`;
}

/** Heat takes far longer to settle than most runs last. */
export function heatNotice({ host, counters, health }: Report, rig: Rig): string | undefined {
  const { settings } = rig.configuration;
  const settlingNs = TIME_CONSTANTS_TO_SETTLE * settings["thermal.timeConstant"];
  const isEarly = settings["thermal.rise"] > 0 && rig.spec.clock.nowNs < settlingNs;
  const early = `The drive was at ${health.celsius} °C and still warming up. For its lasting speed, add --warmup ${formatRounded(settlingNs, TIME).replace(" ", "")}.`;
  if (counters.throttledCommands === 0) return isEarly && host.iops > 0 ? early : undefined;
  const share = counters.throttledCommands / counters.commandsFetched;
  return `Thermal throttling held back ${(100 * share).toFixed(1)}% of the commands. ${isEarly ? early : `The drive ended at ${health.celsius} °C.`}`;
}
