import type { Board } from "../../boards/board";
import { BLOCK_FORMATS_BYTES } from "../../nvme/constants";
import type { HostBus } from "../../nvme/device";
import { HostMemory } from "../../nvme/host-memory";
import { InputError } from "../../sim/errors";
import type { WriteBuffer } from "../buffer/write-buffer";
import type { Counters } from "../counters";
import type { ErrorPipeline } from "../em/pipeline";
import type { Ftl } from "../ftl/ftl";
import { Arbiter, type ArbiterPolicy } from "./arbiter";
import type { Command } from "./command";
import { ErrorLog } from "./error-log";
import { Fdp } from "./fdp";
import { QueueTable } from "./queues";
import { StreamTags } from "./stream-tags";
import { Thermometer } from "./thermometer";
import type { VendorExtras } from "./vendor";

/** What the dispatcher tells a user's firmware of each I/O command. */
export interface CommandHooks {
  /** If it holds the command back, it has the command executed again later. */
  holds(command: Command): boolean;
  completed(command: Command): void;
}

/** What the command handlers share. */
export class DriveState {
  readonly board: Board;
  readonly counters: Counters;
  readonly maxTransferBytes: number;
  readonly hasWriteCache: boolean;
  readonly queues = new QueueTable();
  readonly arbiter: Arbiter;
  readonly errors = new ErrorLog();
  readonly fdp: Fdp;
  readonly tags: StreamTags;
  readonly thermometer: Thermometer;
  bus: HostBus = { memory: new HostMemory(), interrupt: () => {} };
  activeIoCommands = 0;
  hooks: CommandHooks | undefined = undefined;

  constructor(
    readonly ftl: Ftl,
    readonly buffer: WriteBuffer,
    readonly errorPipeline: ErrorPipeline | undefined,
    readonly vendor: VendorExtras & { readonly arbiter?: ArbiterPolicy },
    /** A capacitor will see the buffer onto flash, so nothing need wait for that. */
    readonly isProtected: boolean,
    readonly identity: Buffer | undefined,
  ) {
    const { board, counters, settings } = ftl.parts;
    this.board = board;
    this.arbiter = new Arbiter(board, vendor.arbiter);
    this.fdp = new Fdp(ftl.parts);
    this.tags = new StreamTags(ftl.parts.layout.streams, this.fdp);
    this.thermometer = new Thermometer(board, settings["thermal.throttleAt"]);
    this.counters = counters;
    this.maxTransferBytes = settings["nvme.maxTransfer"];
    this.hasWriteCache = buffer.isWriteBack && !isProtected;
    if (!BLOCK_FORMATS_BYTES.includes(this.blockBytes)) {
      throw new InputError(`nvme.blockSize must be ${BLOCK_FORMATS_BYTES.join(" or ")}.`);
    }
  }

  get blockBytes(): number {
    return this.ftl.parts.lifetime.stored.blockBytes;
  }

  get capacityBlocks(): number {
    return this.board.capacityBytes / this.blockBytes;
  }
}
