import {
  AdminOpcode,
  BLOCK_FORMATS_BYTES,
  Configuration,
  ControllerStatus,
  Feature,
  IdentifyKind,
  LogId,
  Register,
  Status,
  VERSION_1_4,
} from "../../nvme/constants";
import { ANY_CONTROLLER, DISCOVERY_NQN, discoveryLog, FabricsType } from "../../nvme/fabrics";
import { identifyController, SUBSYSTEM_NQN } from "../../nvme/identify";
import { sliceLogPage } from "../../nvme/log-range";
import { MAX_LISTED_BYTES } from "../driver/driver";
import { submitFlush } from "../serve/block-commands";
import type { ServedDrive } from "../serve/served-drive";
import { type Capsule, IN_CAPSULE_BYTES, QUEUE_ENTRIES, type TcpQueue } from "./tcp-queue";

const MOST_IO_QUEUES = 64;
const MOST_EVENT_REQUESTS = 4;
const QUEUE_COMMANDS: readonly number[] = [
  AdminOpcode.createSubmissionQueue,
  AdminOpcode.createCompletionQueue,
  AdminOpcode.deleteSubmissionQueue,
  AdminOpcode.deleteCompletionQueue,
];
/** Our own thread may have been busy, and not the host gone. */
const KEEP_ALIVE_GRACE_MS = 2000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const FABRICS_IDENTITY = {
  multiPath: 0b10,
  keepAliveStep: 10,
  maxCommands: QUEUE_ENTRIES,
  // SGLs, and offsets into the capsule.
  sglSupport: 0x100001,
  commandCapsuleSize: (64 + IN_CAPSULE_BYTES) / 16,
  responseCapsuleSize: 1,
  maxSglDescriptors: 1,
};

export interface AssociationSpec {
  readonly controllerId: number;
  readonly hostNqn: string;
  readonly isDiscovery: boolean;
  readonly adminQueue: TcpQueue;
  readonly keepAliveMs: number;
}

/** One host's controller. It has registers and queues of its own, and passes the rest to the drive. */
export class Association {
  readonly ioQueues = new Map<number, TcpQueue>();
  grantedQueues = MOST_IO_QUEUES;
  private configuration = 0;
  private status = 0;
  private eventRequests = 0;
  private eventMask = 0;
  private keepAliveMs = 0;
  private keepAliveTimer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly drive: ServedDrive,
    readonly spec: AssociationSpec,
  ) {
    this.setKeepAlive(spec.keepAliveMs);
  }

  get isReady(): boolean {
    return (this.status & ControllerStatus.ready) !== 0;
  }

  /** Any command shows that the host is there. */
  heard(): void {
    this.keepAliveTimer?.refresh();
  }

  end(): void {
    this.setKeepAlive(0);
    this.reset();
    this.spec.adminQueue.connection.drop();
  }

  execute(capsule: Capsule): void {
    const { entry, respond } = capsule;
    const { opcode } = entry;
    if (opcode === AdminOpcode.fabrics) return this.accessProperty(capsule);
    if (!this.isReady) return respond(Status.commandSequenceError);
    if (opcode === AdminOpcode.keepAlive) return respond(Status.success);
    if (opcode === AdminOpcode.asyncEventRequest) {
      if (this.eventRequests === MOST_EVENT_REQUESTS)
        return respond(Status.asyncEventLimitExceeded);
      return void this.eventRequests++;
    }
    if (
      (opcode === AdminOpcode.getFeatures || opcode === AdminOpcode.setFeatures) &&
      this.tryOwnFeature(capsule)
    )
      return;
    if (this.spec.isDiscovery) return this.discover(capsule);
    if (QUEUE_COMMANDS.includes(opcode)) return respond(Status.invalidOpcode);
    this.forward(capsule);
  }

  private forward({ entry, data, respond }: Capsule): void {
    const { opcode, dword10 } = entry;
    if ((data?.length ?? 0) > MAX_LISTED_BYTES) return respond(Status.invalidField);
    this.drive.admin.submit(entry, data, (status, result) => {
      const isDone = status === Status.success;
      if (isDone && opcode === AdminOpcode.format)
        this.drive.driver.blockBytes = BLOCK_FORMATS_BYTES[dword10 & 0xf];
      if (
        isDone &&
        opcode === AdminOpcode.identify &&
        (dword10 & 0xff) === IdentifyKind.controller
      ) {
        identifyController.encode(
          { ...FABRICS_IDENTITY, controllerId: this.spec.controllerId },
          data,
        );
      }
      respond(status, result);
    });
  }

  private discover({ entry, data, respond }: Capsule): void {
    const { opcode, dword10 } = entry;
    let page: Buffer | undefined;
    if (opcode === AdminOpcode.identify && (dword10 & 0xff) === IdentifyKind.controller) {
      const names = {
        serialNumber: "NANDLAB0",
        modelNumber: "nandlab discovery",
        firmwareRevision: "1",
        subsystemNqn: DISCOVERY_NQN,
      };
      const { controllerId } = this.spec;
      page = identifyController.encode({
        ...FABRICS_IDENTITY,
        ...names,
        controllerId,
        version: VERSION_1_4,
        controllerType: 2,
        logPageAttributes: 0b100,
      });
    } else if (opcode === AdminOpcode.getLogPage && (dword10 & 0xff) === LogId.discovery) {
      page = sliceLogPage(this.discoveryPage(), entry, data?.length ?? 0);
    } else if (opcode !== AdminOpcode.identify && opcode !== AdminOpcode.getLogPage) {
      return respond(Status.invalidOpcode);
    }
    if (page === undefined || data?.length !== page.length) return respond(Status.invalidField);
    page.copy(data);
    respond(Status.success);
  }

  /** The drive is wherever the host found us. */
  private discoveryPage(): Buffer {
    const { localAddress = "", localPort } = this.spec.adminQueue.connection.socket;
    const address = localAddress.replace(/^::ffff:/, "");
    return discoveryLog.encode({
      generation: 1,
      entries: 1,
      transport: 3,
      addressFamily: address.includes(":") ? 2 : 1,
      subsystemType: 2,
      portId: 1,
      controllerId: ANY_CONTROLLER,
      maxAdminQueueSize: QUEUE_ENTRIES,
      port: String(localPort),
      subsystemNqn: SUBSYSTEM_NQN,
      address,
    });
  }

  private tryOwnFeature({ entry, respond }: Capsule): boolean {
    const { dword10, dword11 } = entry;
    const isSetting = entry.opcode === AdminOpcode.setFeatures;
    const feature = dword10 & 0xff;
    if (feature === Feature.keepAliveTimer) {
      if (isSetting) this.setKeepAlive(dword11 >>> 0);
      respond(Status.success, this.keepAliveMs);
    } else if (feature === Feature.asyncEvents) {
      if (isSetting) this.eventMask = dword11;
      respond(Status.success, this.eventMask);
    } else if (feature !== Feature.numberOfQueues) {
      return false;
    } else if (isSetting && this.ioQueues.size > 0) {
      respond(Status.commandSequenceError);
    } else {
      if (isSetting) this.grantedQueues = Math.min((dword11 & 0xffff) + 1, MOST_IO_QUEUES);
      respond(Status.success, (this.grantedQueues - 1) * 0x10001);
    }
    return true;
  }

  private accessProperty({ entry, respond }: Capsule): void {
    const [type, offset] = [entry.namespaceId & 0xff, entry.dword11];
    const { device } = this.drive.driver;
    if (type === FabricsType.setProperty && offset === Register.configuration) {
      this.configure(entry.dword12);
      return respond(Status.success);
    }
    if (type !== FabricsType.getProperty) return respond(Status.invalidField);
    if (offset === Register.capabilitiesLow) {
      return respond(
        Status.success,
        (device.readRegister(offset) & ~0xffff) | (QUEUE_ENTRIES - 1),
        device.readRegister(Register.capabilitiesHigh),
      );
    }
    if (offset === Register.version) return respond(Status.success, device.readRegister(offset));
    if (offset === Register.configuration) return respond(Status.success, this.configuration);
    respond(offset === Register.status ? Status.success : Status.invalidField, this.status);
  }

  private configure(value: number): void {
    const changed = this.configuration ^ value;
    this.configuration = value;
    if ((changed & value & Configuration.enable) !== 0) this.status = ControllerStatus.ready;
    else if ((changed & Configuration.enable) !== 0) this.reset();
    if ((changed & value & Configuration.shutdownMask) === 0) return;
    // Other hosts may go on, so one host's shutdown is only a flush.
    const shuttingDown = (this.status =
      (this.status & ControllerStatus.ready) | ControllerStatus.shuttingDown);
    submitFlush(this.drive, () => {
      if (this.status === shuttingDown)
        this.status ^= ControllerStatus.shuttingDown | ControllerStatus.shutDown;
    });
  }

  private reset(): void {
    for (const queue of this.ioQueues.values()) queue.connection.drop();
    this.ioQueues.clear();
    this.status = this.eventRequests = 0;
  }

  private setKeepAlive(timeoutMs: number): void {
    clearTimeout(this.keepAliveTimer);
    this.keepAliveMs = timeoutMs;
    this.keepAliveTimer =
      timeoutMs === 0
        ? undefined
        : setTimeout(() => this.end(), Math.min(timeoutMs + KEEP_ALIVE_GRACE_MS, LONGEST_TIMER_MS));
  }
}
