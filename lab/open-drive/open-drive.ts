import { AdminOpcode, IoOpcode, NAMESPACE_ID, Status } from "../../nvme/constants";
import { SubmissionEntry } from "../../nvme/entries";
import { Rig } from "../../rig/rig";
import { configure } from "../../rig/settings/configure";
import { Clock } from "../../sim/clock";
import { InputError, SimulationError } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { MiB, NS_PER_US } from "../../sim/units";
import { type DriveOptions, seedOf } from "../options";

export interface RawCommand {
  /** Default `admin`. */
  readonly queue?: "admin" | "io";
  readonly opcode: number;
  readonly dword10?: number;
  readonly dword11?: number;
  readonly dword12?: number;
  readonly dword13?: number;
  readonly dword14?: number;
  readonly dword15?: number;
  /** Sent to the drive, or filled by it. */
  readonly data?: Uint8Array;
}

export interface Completion {
  readonly status: number;
  /** Dword 0. */
  readonly result: number;
  readonly latencyUs: number;
}

/** A drive with content that takes one command at a time, for tests of your own firmware. */
export interface TestDrive {
  readonly capacityBytes: number;
  readonly blockBytes: number;
  read(offsetBytes: number, bytes: number): Uint8Array;
  write(offsetBytes: number, data: Uint8Array): void;
  flush(): void;
  logPage(id: number, bytes: number): Uint8Array;
  /** Unlike the others, it does not throw if the drive refuses. */
  command(command: RawCommand): Completion;
}

export function openDrive(
  options: DriveOptions & { readonly seed?: number; readonly model?: string } = {},
): TestDrive {
  const clock = new Clock();
  const spec = { clock, budget: new MemoryBudget(), hasContent: true, ioQueues: 1 };
  const { driver, drive } = new Rig(configure(options), { ...spec, seed: seedOf(options) });
  drive.setLive(true);
  const ioQueue = driver.createIoQueue(2);
  const { capacityBytes, blockBytes } = driver;
  const maxTransferBytes = Math.min(driver.maxTransferBytes, MiB);

  const command = ({ queue, data, ...fields }: RawCommand): Completion => {
    const startNs = clock.nowNs;
    const bytes = data && Buffer.from(data.buffer, data.byteOffset, data.length);
    const { status, result } = driver.execute(
      queue === "io" ? ioQueue : driver.adminQueue,
      { namespaceId: NAMESPACE_ID, ...fields },
      bytes,
    );
    return { status, result: result >>> 0, latencyUs: (clock.nowNs - startNs) / NS_PER_US };
  };
  const succeed = (raw: RawCommand): void => {
    const { status } = command(raw);
    if (status !== Status.success)
      throw new SimulationError(`the drive answered with status ${status.toString(16)}h`);
  };
  const transfer = (opcode: number, offsetBytes: number, data: Uint8Array): Uint8Array => {
    if (
      offsetBytes % blockBytes !== 0 ||
      data.length % blockBytes !== 0 ||
      offsetBytes < 0 ||
      offsetBytes + data.length > capacityBytes
    ) {
      throw new InputError(
        `offsets and lengths must be multiples of ${blockBytes}, within ${capacityBytes} bytes.`,
      );
    }
    for (let done = 0; done < data.length; done += maxTransferBytes) {
      const part = data.subarray(done, done + maxTransferBytes);
      const entry = new SubmissionEntry();
      entry.setBlocks((offsetBytes + done) / blockBytes, part.length / blockBytes);
      const { dword10, dword11, dword12 } = entry;
      succeed({ queue: "io", opcode, dword10, dword11, dword12, data: part });
    }
    return data;
  };
  return {
    capacityBytes,
    blockBytes,
    command,
    read: (offsetBytes, bytes) => transfer(IoOpcode.read, offsetBytes, Buffer.alloc(bytes)),
    write: (offsetBytes, data) => void transfer(IoOpcode.write, offsetBytes, data),
    flush: () => succeed({ queue: "io", opcode: IoOpcode.flush }),
    logPage: (id, bytes) => {
      const dwords = Math.ceil(bytes / 4);
      const data = Buffer.alloc(4 * dwords);
      succeed({
        opcode: AdminOpcode.getLogPage,
        dword10: id | ((dwords - 1) << 16),
        dword11: (dwords - 1) >>> 16,
        data,
      });
      return data.subarray(0, bytes);
    },
  };
}
