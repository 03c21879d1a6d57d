import {
  AdminOpcode,
  BLOCK_FORMATS_BYTES,
  Configuration,
  ControllerStatus,
  Feature,
  FeatureCapability,
  FeatureSelect,
  IdentifyKind,
  LogId,
  OFFERS_WEIGHTED_ROUND_ROBIN,
  Register,
  Status,
  VERSION_1_4,
} from "../../nvme/constants";
import { ANY_CONTROLLER, DISCOVERY_NQN, discoveryLog, FabricsType } from "../../nvme/fabrics";
import { identifyController, identifyNamespace } from "../../nvme/identify";
import { sliceLogPage } from "../../nvme/log-range";
import { MAX_LISTED_BYTES } from "../driver/driver";
import { submitFlush } from "../serve/block-commands";
import type { ServedDrive } from "../serve/served-drive";
import { NamespaceGuard } from "./namespace-guard";
import { type Capsule, IN_CAPSULE_BYTES, QUEUE_ENTRIES, type TcpQueue } from "./tcp-queue";

const MOST_IO_QUEUES = 64;
const MOST_EVENT_REQUESTS = 4;
const QUEUE_COMMANDS: readonly number[] = [
  AdminOpcode.createSubmissionQueue,
  AdminOpcode.createCompletionQueue,
  AdminOpcode.deleteSubmissionQueue,
  AdminOpcode.deleteCompletionQueue,
];
const SETTING_COMMANDS: readonly number[] = [AdminOpcode.setFeatures, AdminOpcode.directiveSend];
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
  readonly driveNqn: string;
  readonly isDiscovery: boolean;
  readonly adminQueue: TcpQueue;
  readonly keepAliveMs: number;
  /** Whether its host has no other controller here. */
  isHostsOnly(): boolean;
}

/** One host's controller. It has registers and queues of its own, and passes the rest to the drive. */
export class Association {
  readonly ioQueues = new Map<number, TcpQueue>();
  readonly guard = new NamespaceGuard();
  grantedQueues = MOST_IO_QUEUES;
  private resets = 0;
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
    this.reset();
    this.setKeepAlive(0);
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

  private forward(capsule: Capsule): void {
    const { drive, resets } = this;
    const { entry, data, respond } = capsule;
    const { opcode, dword10 } = entry;
    if ((data?.length ?? 0) > MAX_LISTED_BYTES) return respond(Status.invalidField);
    // The command holds them while it runs, so that a reset which overtakes it still undoes it.
    const isSetting = SETTING_COMMANDS.includes(opcode);
    if (isSetting) drive.holdSettings(capsule);
    drive.admin.submit(entry, data, (status, result) => {
      const isDone = status === Status.success;
      if (isDone && isSetting && this.resets === resets) drive.holdSettings(this);
      drive.releaseSettings(capsule);
      if (isDone && opcode === AdminOpcode.format)
        drive.driver.blockBytes = BLOCK_FORMATS_BYTES[dword10 & 0xf];
      if (isDone && opcode === AdminOpcode.identify) this.identified(dword10 & 0xff, data);
      respond(status, result);
    });
  }

  /** Adds what the fabric knows to the drive's page. */
  private identified(kind: number, page: Buffer | undefined): void {
    const { controllerId, driveNqn: subsystemNqn } = this.spec;
    if (kind === IdentifyKind.controller)
      identifyController.encode({ ...FABRICS_IDENTITY, controllerId, subsystemNqn }, page);
    if (kind === IdentifyKind.namespace) identifyNamespace.encode({ isShared: 1 }, page);
    if (kind === IdentifyKind.namespace || kind === IdentifyKind.namespaceDescriptors)
      this.drive.knownHosts.add(this.spec.hostNqn);
    this.guard.identified(kind);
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
      subsystemNqn: this.spec.driveNqn,
      address,
    });
  }

  /** Undefined for a feature that is the drive's. */
  private ownFeature(feature: number, isCurrent: boolean): number | undefined {
    if (feature === Feature.keepAliveTimer)
      return isCurrent ? this.keepAliveMs : this.spec.keepAliveMs;
    if (feature === Feature.asyncEvents) return isCurrent ? this.eventMask : 0;
    if (feature !== Feature.numberOfQueues) return undefined;
    return ((isCurrent ? this.grantedQueues : MOST_IO_QUEUES) - 1) * 0x10001;
  }

  private tryOwnFeature({ entry, respond }: Capsule): boolean {
    const [feature, select] = [entry.dword10 & 0xff, (entry.dword10 >> 8) & 7];
    const value = this.ownFeature(feature, select === FeatureSelect.current);
    if (value === undefined) return false;
    if (entry.opcode === AdminOpcode.setFeatures) {
      const status =
        entry.dword10 < 0 ? Status.featureNotSaveable : this.setOwnFeature(feature, entry.dword11);
      respond(status, status === Status.success ? this.ownFeature(feature, true) : 0);
    } else if (select === FeatureSelect.capabilities) {
      respond(Status.success, FeatureCapability.changeable);
    } else {
      respond(select > FeatureSelect.capabilities ? Status.invalidField : Status.success, value);
    }
    return true;
  }

  private setOwnFeature(feature: number, value: number): number {
    const [lastSubmission, lastCompletion] = [value & 0xffff, value >>> 16];
    if (feature === Feature.keepAliveTimer) this.setKeepAlive(value >>> 0);
    else if (feature === Feature.asyncEvents) this.eventMask = value;
    else if (this.ioQueues.size > 0) return Status.commandSequenceError;
    else if (lastSubmission === 0xffff || lastCompletion === 0xffff) return Status.invalidField;
    else this.grantedQueues = Math.min(lastSubmission + 1, MOST_IO_QUEUES);
    if (feature === Feature.numberOfQueues && this.keepAliveMs > 0)
      this.guard.arm(!this.drive.knownHosts.has(this.spec.hostNqn));
    return Status.success;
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
      // Every connection feeds one queue of the drive's, so there is nothing to weigh.
      return respond(
        Status.success,
        (device.readRegister(offset) & ~0xffff & ~OFFERS_WEIGHTED_ROUND_ROBIN) |
          (QUEUE_ENTRIES - 1),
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
    const ready = this.status & ControllerStatus.ready;
    if (this.spec.isDiscovery) return void (this.status = ready | ControllerStatus.shutDown);
    if (this.spec.isHostsOnly()) this.drive.knownHosts.delete(this.spec.hostNqn);
    // Other hosts may go on, so one host's shutdown is only a flush.
    const { resets } = this;
    this.status = ready | ControllerStatus.shuttingDown;
    submitFlush(this.drive, (status) => {
      if (this.resets !== resets) return;
      this.status =
        ready | (status === Status.success ? ControllerStatus.shutDown : ControllerStatus.fatal);
    });
  }

  private reset(): void {
    for (const queue of this.ioQueues.values()) queue.connection.drop();
    this.ioQueues.clear();
    this.guard.reset();
    this.resets++;
    this.status = this.eventRequests = this.eventMask = 0;
    this.grantedQueues = MOST_IO_QUEUES;
    this.setKeepAlive(this.spec.keepAliveMs);
    this.drive.releaseSettings(this);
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
