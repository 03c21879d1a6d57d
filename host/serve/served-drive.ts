import { Status } from "../../nvme/constants";
import type { NvmeDriver } from "../driver/driver";
import type { RequestMeter } from "../driver/request-meter";
import { type Op } from "../workloads/workload";
import { SharedQueue } from "./shared-queue";

const IO_QUEUE_ENTRIES = 4096;

/** Whoever runs the clock, told before and after each batch of commands from a socket. */
export interface ClockKeeper {
  beforeCommands(): void;
  afterCommands(): void;
}

/** The queues that every server feeds. */
export class ServedDrive {
  readonly admin: SharedQueue;
  readonly io: SharedQueue;

  constructor(readonly driver: NvmeDriver) {
    this.io = new SharedQueue(driver, driver.createIoQueue(IO_QUEUE_ENTRIES));
    this.admin = new SharedQueue(driver, driver.adminQueue);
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
}
