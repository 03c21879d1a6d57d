import { LogId } from "../nvme/constants";
import type { NvmeDevice } from "../nvme/device";
import { decodeErrorStepLog, type ErrorStepLog } from "../nvme/error-step-log";
import { decodeCounterLog, ocpSmartLog, smartLog } from "../nvme/log-pages";
import type { SeriesPoint } from "../report/breakdown";
import type {
  ClassFigures,
  ErrorStepFigures,
  FlashFigures,
  Report,
  StreamFigures,
} from "../report/report";
import { NS_PER_SECOND } from "../sim/units";

type CounterLog = Readonly<Record<string, number>>;

/** What the drive has counted, at one moment or over some stretches of time. */
export interface DriveCounts {
  readonly counters: CounterLog;
  readonly steps: ErrorStepLog | undefined;
}

/** `sign` is 1 for a sum, and -1 for a difference. */
export function combineCounts(first: DriveCounts, second: DriveCounts, sign: number): DriveCounts {
  const counters = { ...first.counters };
  for (const [name, value] of Object.entries(second.counters))
    counters[name] = (counters[name] ?? 0) + sign * value;
  const counts = first.steps?.counts.map(
    (count, index) => count + sign * (second.steps?.counts[index] ?? 0),
  );
  return { counters, steps: first.steps && counts && { names: first.steps.names, counts } };
}

export type LoggedFigures = Pick<
  Report,
  | "flash"
  | "counters"
  | "customCounters"
  | "coreSeconds"
  | "classes"
  | "streams"
  | "dieBusyShare"
  | "errorSteps"
  | "uber"
>;

export function readCounters(device: NvmeDevice): CounterLog {
  return decodeCounterLog(device.peekLogPage(LogId.counters) as Buffer);
}

function describeSteps({ names, counts }: ErrorStepLog): ErrorStepFigures {
  const byDie = Array.from({ length: counts.length / names.length }, (_, die) => [
    ...counts.subarray(die * names.length, (die + 1) * names.length),
  ]);
  const totals = names.map((_, step) => byDie.reduce((sum, ofDie) => sum + ofDie[step], 0));
  const [reads, ...further] = totals;
  return {
    names,
    counts: totals,
    byDie,
    retriesPerRead: reads === 0 ? 0 : further.reduce((sum, count) => sum + count, 0) / reads,
  };
}

/** A drive's log pages, read over the sideband, less what they held when this was made. */
export class DriveLogs {
  private before: CounterLog;
  /** From earlier boots. */
  private carried: CounterLog = {};
  /** What to add to the error steps' counts. */
  private stepOffsets: Float64Array | undefined;

  constructor(
    private device: NvmeDevice,
    private readonly pageBytes: number,
  ) {
    this.before = readCounters(device);
    this.stepOffsets = this.readSteps()?.counts.map((count) => -count);
  }

  /** Goes on counting on the drive that `reboot` brings up in place of this one. */
  follow(reboot: () => NvmeDevice): void {
    this.carried = this.readCounts();
    this.stepOffsets = this.readSteps()?.counts;
    this.device = reboot();
    this.before = readCounters(this.device);
  }

  read(): DriveCounts {
    return { counters: this.readCounts(), steps: this.readSteps() };
  }

  readFigures({ counters: counts, steps } = this.read()): LoggedFigures {
    const now = Object.entries(counts);
    const section = (prefix: string, divisor = 1): Record<string, number> => {
      const rows = now.filter(([name]) => name.startsWith(prefix));
      return Object.fromEntries(
        rows.map(([name, value]) => [name.slice(prefix.length), value / divisor]),
      );
    };
    const { reads, programs, erases } = section("flash.");
    const { minEraseCount, maxEraseCount } = ocpSmartLog.decode(this.page(LogId.ocpSmart));
    const counters = section("firmware.");
    const [bitsRead, sectors] = [8 * counters.hostReadBytes, counters.unreadSectors];
    const { busyNs, availableNs } = section("dies.");
    return {
      flash: {
        reads,
        programs,
        erases,
        bytesProgrammed: programs * this.pageBytes,
        programsBy: section("programsBy.") as FlashFigures["programsBy"],
        eraseCounts: { min: minEraseCount, max: maxEraseCount },
      },
      counters,
      customCounters: section("custom."),
      coreSeconds: section("coreNs.", NS_PER_SECOND),
      classes: now
        .filter(([name]) => /^class\.\d+\.chunks$/.test(name))
        .map((_, index) => ({ class: index, ...section(`class.${index}.`) }) as ClassFigures),
      streams: now
        .filter(([name]) => /^stream\.\d+\.hostPrograms$/.test(name))
        .map((_, stream) => ({ stream, ...section(`stream.${stream}.`) }) as StreamFigures),
      dieBusyShare: busyNs === 0 ? 0 : busyNs / availableNs,
      ...(steps && {
        errorSteps: describeSteps(steps),
        uber: { bitsRead, sectors, rate: sectors === 0 ? 0 : sectors / bitsRead },
      }),
    };
  }

  readTraffic(since: DriveCounts): Omit<SeriesPoint, "seconds"> {
    const counts = combineCounts(
      { counters: this.readCounts(), steps: undefined },
      since,
      -1,
    ).counters;
    return {
      commands: counts["firmware.commandsCompleted"] - counts["firmware.commandsFailed"],
      bytesRead: counts["firmware.hostReadBytes"] - counts["firmware.failedReadBytes"],
      bytesWritten: counts["firmware.hostWrittenBytes"],
      bytesProgrammed: counts["flash.programs"] * this.pageBytes,
    };
  }

  /** Over the drive's whole life. */
  readHealth(): Record<"smart" | "ocp", Record<string, number>> {
    return {
      smart: smartLog.decode(this.page(LogId.smart)),
      ocp: ocpSmartLog.decode(this.page(LogId.ocpSmart)),
    };
  }

  private readSteps(): ErrorStepLog | undefined {
    const page = this.device.peekLogPage(LogId.errorSteps);
    if (page === undefined) return undefined;
    const { names, counts } = decodeErrorStepLog(page);
    return {
      names,
      counts: counts.map((count, index) => count + (this.stepOffsets?.[index] ?? 0)),
    };
  }

  private readCounts(): CounterLog {
    const counts = { ...this.carried };
    for (const [name, value] of Object.entries(readCounters(this.device)))
      counts[name] = (counts[name] ?? 0) + value - (this.before[name] ?? 0);
    return counts;
  }

  private page(logId: number): Buffer {
    return this.device.peekLogPage(logId) as Buffer;
  }
}
