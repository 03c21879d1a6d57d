import { LogId } from "../nvme/constants";
import type { NvmeDevice } from "../nvme/device";
import { decodeCounterLog, ocpSmartLog, smartLog } from "../nvme/log-pages";
import { NS_PER_SECOND } from "../sim/units";
import type { SeriesPoint } from "./breakdown";
import type { ClassFigures, FlashFigures, Report } from "./report";

type CounterLog = Readonly<Record<string, number>>;

export type LoggedFigures = Pick<
  Report,
  "flash" | "counters" | "customCounters" | "coreSeconds" | "classes"
>;

export function readCounters(device: NvmeDevice): CounterLog {
  return decodeCounterLog(device.peekLogPage(LogId.counters) as Buffer);
}

/** A drive's log pages, read over the sideband, less what they held when this was made. */
export class DriveLogs {
  private before: CounterLog;
  /** From earlier boots. */
  private carried: CounterLog = {};

  constructor(
    private device: NvmeDevice,
    private readonly pageBytes: number,
  ) {
    this.before = readCounters(device);
  }

  /** Goes on counting on the drive that `reboot` brings up in place of this one. */
  follow(reboot: () => NvmeDevice): void {
    this.carried = this.readCounts();
    this.device = reboot();
    this.before = readCounters(this.device);
  }

  readFigures(): LoggedFigures {
    const now = Object.entries(this.readCounts());
    const section = (prefix: string, divisor = 1): Record<string, number> => {
      const rows = now.filter(([name]) => name.startsWith(prefix));
      return Object.fromEntries(
        rows.map(([name, value]) => [name.slice(prefix.length), value / divisor]),
      );
    };
    const { reads, programs, erases } = section("flash.");
    const { minEraseCount, maxEraseCount } = ocpSmartLog.decode(this.page(LogId.ocpSmart));
    return {
      flash: {
        reads,
        programs,
        erases,
        bytesProgrammed: programs * this.pageBytes,
        programsBy: section("programsBy.") as FlashFigures["programsBy"],
        eraseCounts: { min: minEraseCount, max: maxEraseCount },
      },
      counters: section("firmware."),
      customCounters: section("custom."),
      coreSeconds: section("coreNs.", NS_PER_SECOND),
      classes: now
        .filter(([name]) => /^class\.\d+\.chunks$/.test(name))
        .map((_, index) => ({ class: index, ...section(`class.${index}.`) }) as ClassFigures),
    };
  }

  readTraffic(): Omit<SeriesPoint, "seconds"> {
    const counts = this.readCounts();
    return {
      commands: counts["firmware.commandsCompleted"],
      bytesRead: counts["firmware.hostReadBytes"],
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
