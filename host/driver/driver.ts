import {
  AdminOpcode,
  Configuration,
  ControllerStatus,
  Directive,
  ENDURANCE_GROUP_ID,
  Feature,
  IdentifyKind,
  LogId,
  MEMORY_PAGE_BYTES,
  NAMESPACE_ID,
  QueueClass,
  Register,
  SAVE_FEATURE,
  Status,
} from "../../nvme/constants";
import type { NvmeDevice } from "../../nvme/device";
import { highDword, SubmissionEntry } from "../../nvme/entries";
import { HostMemory } from "../../nvme/host-memory";
import { IDENTIFY_BYTES, identifyController, identifyNamespace } from "../../nvme/identify";
import {
  type Isolation,
  ISOLATIONS,
  placementConfiguration,
  placementConfigurations,
  streamParameters,
} from "../../nvme/placement";
import type { Clock } from "../../sim/clock";
import { SimulationError, InputError } from "../../sim/errors";
import { MiB, NS_PER_US } from "../../sim/units";
import { QueuePair } from "./queue-pair";

const ADMIN_QUEUE_SIZE = 32;
const NORMAL_SHUTDOWN = 1 << 14;
/** What one page of PRPs can name. */
export const MAX_LISTED_BYTES = 512 * MEMORY_PAGE_BYTES;
const CONTIGUOUS = 1;
const INTERRUPTS = 2;

const ENABLE_DIRECTIVE = 1;
const RETURN_PARAMETERS = 1;
const CLASSES_PER_TENANT = 3;

export type CommandFields = Partial<Omit<SubmissionEntry, "firstBlock" | "blockCount">>;

/** Brings a drive up as an operating system would, and hands out I/O queues. */
export class NvmeDriver {
  readonly memory = new HostMemory();
  readonly adminQueue: QueuePair;
  readonly maxTransferBytes: number;
  /** A format changes it. */
  blockBytes: number;
  /** Without one, a write is safe as soon as it completes. */
  readonly hasWriteCache: boolean;
  readonly capacityBytes: number;
  /** By id, which is also the interrupt vector. */
  private readonly queues: QueuePair[] = [];
  /** The Streams directive, or placement with that isolation. */
  private tagging: "streams" | Isolation | undefined = undefined;
  /** Feature 01h, once weighted round robin is on. */
  private arbitration: number | undefined = undefined;
  private readonly readTargets: CommandFields[] = [];

  constructor(
    public device: NvmeDevice,
    readonly clock: Clock,
    private readonly ioQueueCount: number,
  ) {
    this.adminQueue = this.addQueue(ADMIN_QUEUE_SIZE);
    this.enable();

    const page = Buffer.alloc(IDENTIFY_BYTES);
    this.admin({ opcode: AdminOpcode.identify, dword10: IdentifyKind.controller }, page);
    const { maxTransferExponent, volatileWriteCache } = identifyController.decode(page);
    this.maxTransferBytes = MEMORY_PAGE_BYTES << maxTransferExponent;
    this.hasWriteCache = (volatileWriteCache & 1) === 1;
    this.admin(
      { opcode: AdminOpcode.identify, namespaceId: NAMESPACE_ID, dword10: IdentifyKind.namespace },
      page,
    );
    const namespace = identifyNamespace.decode(page);
    const exponents = [namespace.format0BlockExponent, namespace.format1BlockExponent];
    this.blockBytes = 1 << exponents[namespace.currentFormat];
    this.capacityBytes = namespace.sizeBlocks * this.blockBytes;
  }

  get ioQueues(): readonly QueuePair[] {
    return this.queues.slice(1);
  }

  createIoQueue(size: number, queueClass = QueueClass.medium): QueuePair {
    const queue = this.addQueue(size, queueClass);
    this.announce(queue);
    return queue;
  }

  /** A host chooses it as it enables the controller, so this resets the drive, which must be idle. Weights are 1 to 256. */
  enableWeightedRoundRobin(high: number, medium: number, low: number): void {
    const arbitration = ((high - 1) << 24) | ((medium - 1) << 16) | ((low - 1) << 8);
    if (arbitration === this.arbitration) return;
    this.arbitration = arbitration;
    this.reconnect(this.device);
  }

  /** Brings up the drive that has come back after a power cut. Its queues' commands await `resend`. */
  reconnect(device: NvmeDevice): void {
    this.device = device;
    for (const queue of this.queues) queue.rewind(device);
    this.enable();
    if (this.tagging === "streams") this.enableStreams();
    else if (this.tagging !== undefined) this.enablePlacement(this.tagging);
    for (const fields of this.readTargets) this.admin(fields);
    for (const queue of this.ioQueues) this.announce(queue);
  }

  /** Asks for a p99.9 of the reads of a stream that holds up to `bytes`. A drive may lack the feature. */
  setReadTarget(stream: number, targetNs: number, bytes: number): void {
    const fields = {
      opcode: AdminOpcode.setFeatures,
      dword10: Feature.readTarget,
      dword11: stream,
      dword12: Math.floor(targetNs / NS_PER_US) | 0,
      dword13: Math.ceil(bytes / MiB),
    };
    if (this.execute(this.adminQueue, fields).status === Status.success)
      this.readTargets.push(fields);
  }

  /** What a write's tag is to the drive. */
  get directive(): Directive {
    return this.tagging === "streams" ? Directive.streams : Directive.placement;
  }

  /** Turns Flexible Data Placement on, until a reset unless it is saved. Returns how many placement ids there are. */
  enablePlacement(isolation: Isolation = "persistent", saves = false): number {
    const page = Buffer.alloc(placementConfigurations.bytes + placementConfiguration.bytes);
    this.tagging = isolation;
    this.setPlacement((ISOLATIONS.indexOf(isolation) << 8) | 1, saves);
    this.enableDirective();
    this.admin(
      {
        opcode: AdminOpcode.getLogPage,
        dword10: LogId.placementConfigurations | ((page.length / 4 - 1) << 16),
        dword11: ENDURANCE_GROUP_ID << 16,
      },
      page,
    );
    return placementConfiguration.decode(page.subarray(placementConfigurations.bytes)).handles;
  }

  /** Turns the Streams directive on. Returns how many streams there are, with the one for untagged writes. */
  enableStreams(): number {
    const page = Buffer.alloc(streamParameters.bytes);
    this.tagging = "streams";
    this.setPlacement(0, false);
    this.enableDirective();
    this.admin(
      {
        opcode: AdminOpcode.directiveReceive,
        namespaceId: NAMESPACE_ID,
        dword10: page.length / 4 - 1,
        dword11: (Directive.streams << 8) | RETURN_PARAMETERS,
      },
      page,
    );
    return streamParameters.decode(page).maxStreams + 1;
  }

  private setPlacement(value: number, saves: boolean): void {
    this.admin({
      opcode: AdminOpcode.setFeatures,
      dword10: Feature.flexiblePlacement | (saves ? SAVE_FEATURE : 0),
      dword11: ENDURANCE_GROUP_ID,
      dword12: value,
    });
  }

  private enableDirective(): void {
    this.admin({
      opcode: AdminOpcode.directiveSend,
      namespaceId: NAMESPACE_ID,
      dword11: ENABLE_DIRECTIVE,
      dword12: (this.directive << 8) | 1,
    });
  }

  private announce(queue: QueuePair): void {
    const dword10 = ((queue.size - 1) << 16) | queue.id;
    this.admin({
      opcode: AdminOpcode.createCompletionQueue,
      ...pointingAt(queue.completionAddress),
      dword10,
      dword11: (queue.id << 16) | INTERRUPTS | CONTIGUOUS,
    });
    this.admin({
      opcode: AdminOpcode.createSubmissionQueue,
      ...pointingAt(queue.submissionAddress),
      dword10,
      dword11: (queue.id << 16) | (queue.queueClass << 1) | CONTIGUOUS,
    });
  }

  /** Maps `data`, and names it in the entry by PRPs. Returns what unmaps it. */
  pointAt(entry: SubmissionEntry, data: Buffer): () => void {
    if (data.length > MAX_LISTED_BYTES) throw new InputError("a command can carry 2 MiB at most.");
    const address = this.memory.map(data);
    const list = prpListFor(address, data.length);
    const listAddress = list && this.memory.map(list);
    Object.assign(entry, pointingAt(address, listAddress));
    return () => {
      this.memory.unmap(address);
      if (listAddress !== undefined) this.memory.unmap(listAddress);
    };
  }

  /** Runs the clock until one command on an otherwise idle queue is done. */
  execute(
    queue: QueuePair,
    fields: CommandFields,
    data?: Buffer,
  ): { status: number; result: number } {
    const entry = new SubmissionEntry();
    const unmap = data && this.pointAt(entry, data);
    let outcome: { status: number; result: number } | undefined;
    queue.onCompletion = ({ status, result }): void => void (outcome = { status, result });
    queue.submit(Object.assign(entry, fields));
    this.clock.runUntil(() => outcome !== undefined);
    unmap?.();
    if (outcome === undefined)
      throw new SimulationError(`command ${fields.opcode} never completed`);
    return outcome;
  }

  /** Asks the drive to put everything on flash. `isShutDown` tells when it has. */
  beginShutdown(): void {
    const configuration = this.device.readRegister(Register.configuration);
    this.device.writeRegister(Register.configuration, configuration | NORMAL_SHUTDOWN);
  }

  get isShutDown(): boolean {
    return (this.device.readRegister(Register.status) & ControllerStatus.shutDown) !== 0;
  }

  private admin(fields: CommandFields, data?: Buffer): void {
    const { status } = this.execute(this.adminQueue, fields, data);
    if (status === Status.success) return;
    throw new SimulationError(
      `the drive refused admin command ${fields.opcode} with status ${status.toString(16)}h`,
    );
  }

  private addQueue(size: number, queueClass = QueueClass.medium): QueuePair {
    const queue = new QueuePair(this.device, this.memory, this.queues.length, size, queueClass);
    this.queues.push(queue);
    return queue;
  }

  private enable(): void {
    const { device, arbitration } = this;
    const isWeighted = arbitration !== undefined;
    const { submissionAddress, completionAddress, size } = this.adminQueue;
    device.attach({ memory: this.memory, interrupt: (vector) => this.queues[vector]?.reap() });
    device.writeRegister(Register.configuration, 0);
    device.writeRegister(Register.adminQueueSizes, ((size - 1) << 16) | (size - 1));
    device.writeRegister(Register.adminSubmissionLow, submissionAddress | 0);
    device.writeRegister(Register.adminSubmissionHigh, highDword(submissionAddress));
    device.writeRegister(Register.adminCompletionLow, completionAddress | 0);
    device.writeRegister(Register.adminCompletionHigh, highDword(completionAddress));
    device.writeRegister(
      Register.configuration,
      Configuration.entrySizes |
        Configuration.enable |
        (isWeighted ? Configuration.weightedRoundRobin : 0),
    );
    const isReady = (): boolean => device.readRegister(Register.status) === ControllerStatus.ready;
    if (!this.clock.runUntil(isReady)) throw new SimulationError("the drive never became ready");
    if (isWeighted)
      this.admin({
        opcode: AdminOpcode.setFeatures,
        dword10: Feature.arbitration,
        dword11: arbitration,
      });
    const last = this.ioQueueCount * (isWeighted ? CLASSES_PER_TENANT : 1) - 1;
    this.admin({
      opcode: AdminOpcode.setFeatures,
      dword10: Feature.numberOfQueues,
      dword11: (last << 16) | last,
    });
  }
}

/** The pages after the first; undefined for up to two, which need no list. */
function prpListFor(address: number, bytes: number): Buffer | undefined {
  const pages = Math.ceil(bytes / MEMORY_PAGE_BYTES);
  if (pages <= 2) return undefined;
  const list = BigUint64Array.from({ length: pages - 1 }, (_, page) =>
    BigInt(address + (page + 1) * MEMORY_PAGE_BYTES),
  );
  return Buffer.from(list.buffer);
}

/** PRPs from a page-aligned address. */
function pointingAt(address: number, second = address + MEMORY_PAGE_BYTES): CommandFields {
  return {
    dword6: address | 0,
    dword7: highDword(address),
    dword8: second | 0,
    dword9: highDword(second),
  };
}
