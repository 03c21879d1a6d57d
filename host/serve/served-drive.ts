import {
  AdminOpcode,
  Feature,
  FORCE_UNIT_ACCESS,
  IoOpcode,
  SAVE_FEATURE,
  Status,
} from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import type { NvmeDriver } from "../driver/driver";
import type { RequestMeter } from "../driver/request-meter";
import type { Op } from "../workloads/workload";
import type { KnownHosts } from "./known-hosts";
import { SharedQueue } from "./shared-queue";

const IO_QUEUE_ENTRIES = 4096;

/** Whoever runs the clock, told before and after each batch of commands from a socket. */
export interface ClockKeeper {
  beforeCommands(): void;
  afterCommands(): void;
}

/** The queues that every server feeds. No client is told that its data is safe before `sync` has made it so. */
export class ServedDrive {
  readonly admin: SharedQueue;
  readonly io: SharedQueue;
  private isCacheOn: boolean;
  private readonly settingsHolders = new Set<object>();

  /** `sync` puts what is on flash beyond a crash of this machine, and says whether it could. */
  constructor(
    readonly driver: NvmeDriver,
    readonly knownHosts: KnownHosts,
    sync: () => boolean,
  ) {
    const statusOf = (promisesSafety: boolean): number =>
      promisesSafety && !sync() ? Status.writeFault : Status.success;
    this.isCacheOn = driver.hasWriteCache;
    this.io = new SharedQueue(driver, driver.createIoQueue(IO_QUEUE_ENTRIES), (entry) =>
      statusOf(this.promisesSafety(entry)),
    );
    this.admin = new SharedQueue(driver, driver.adminQueue, ({ opcode, dword10, dword11 }) => {
      const setsCache =
        opcode === AdminOpcode.setFeatures && (dword10 & 0xff) === Feature.volatileWriteCache;
      if (setsCache) this.isCacheOn = (dword11 & 1) === 1;
      const maySave =
        opcode === AdminOpcode.directiveSend ||
        (opcode === AdminOpcode.setFeatures && (dword10 & SAVE_FEATURE) !== 0);
      return statusOf(opcode === AdminOpcode.format || maySave || (setsCache && !this.isCacheOn));
    });
  }

  get isBusy(): boolean {
    return this.io.isBusy || this.admin.isBusy;
  }

  /** Counts a client's request, and returns what to call with its status. */
  measure(meter: RequestMeter, op: Op, bytes: number): (status: number) => void {
    const { clock } = this.driver;
    const arrivalNs = clock.nowNs;
    return (status) =>
      meter.countCompletion(op, bytes, arrivalNs, clock.nowNs, status !== Status.success);
  }

  /** Hosts share the drive's features and directives, so one's reset must not undo what another has set. */
  holdSettings(holder: object): void {
    this.settingsHolders.add(holder);
  }

  /** They return to their saved values or their defaults when the last holder lets go. */
  releaseSettings(holder: object): void {
    if (!this.settingsHolders.delete(holder) || this.settingsHolders.size > 0) return;
    this.driver.device.resetSettings();
    this.isCacheOn = this.driver.hasWriteCache;
  }

  private promisesSafety({ opcode, dword12 }: SubmissionEntry): boolean {
    const isForced = (dword12 & FORCE_UNIT_ACCESS) !== 0;
    switch (opcode) {
      case IoOpcode.flush:
        return true;
      case IoOpcode.read:
      case IoOpcode.compare:
        return isForced;
      case IoOpcode.write:
      case IoOpcode.writeZeroes:
        return isForced || !this.isCacheOn;
      default:
        return !this.isCacheOn;
    }
  }
}
