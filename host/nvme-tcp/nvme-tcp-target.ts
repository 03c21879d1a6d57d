import { AdminOpcode, DATASET_RANGE_BYTES, IoOpcode, Status } from "../../nvme/constants";
import {
  ANY_CONTROLLER,
  connectData,
  DISCOVERY_NQN,
  FabricsStatus,
  FabricsType,
} from "../../nvme/fabrics";
import { RequestMeter } from "../driver/request-meter";
import type { Connection, Dialogue } from "../serve/connection";
import type { ServedDrive } from "../serve/served-drive";
import { Op } from "../workloads/workload";
import { Association } from "./association";
import { type Capsule, QUEUE_ENTRIES, TcpQueue } from "./tcp-queue";

const LAST_CONTROLLER_ID = 0xffef;
const FUSED_MASK = 3;

/** Where a Connect command's fault is. Bit 16 says that it is in the data. */
const enum Fault {
  queueId = 42,
  queueSize = 44,
  controllerId = 0x10000 + 16,
  subsystemNqn = 0x10000 + 256,
  hostNqn = 0x10000 + 512,
}

const OPS = new Map<number, Op>([
  [IoOpcode.read, Op.read],
  [IoOpcode.write, Op.write],
  [IoOpcode.flush, Op.flush],
  [IoOpcode.writeZeroes, Op.trim],
  [IoOpcode.datasetManagement, Op.trim],
]);

/** The subsystem: gives each host that connects a controller, and passes their I/O to the drive. */
export class NvmeTcpTarget {
  readonly meter = new RequestMeter();
  private readonly associations = new Map<number, Association>();
  private lastControllerId = 0;

  constructor(
    private readonly drive: ServedDrive,
    private readonly nqn: string,
  ) {}

  converse(connection: Connection): Dialogue {
    let association: Association | undefined;
    const queue: TcpQueue = new TcpQueue(
      connection,
      this.drive.driver.maxTransferBytes,
      (capsule) => {
        const { opcode, namespaceId, flags } = capsule.entry;
        const isConnect =
          opcode === AdminOpcode.fabrics && (namespaceId & 0xff) === FabricsType.connect;
        association?.heard();
        if (isConnect !== (association === undefined)) capsule.respond(Status.commandSequenceError);
        else if ((flags & FUSED_MASK) !== 0) capsule.respond(Status.invalidField);
        else if (association === undefined) association = this.connect(queue, capsule);
        else if (queue.id === 0) association.execute(capsule);
        else this.forwardIo(capsule);
      },
    );
    return queue.converse();
  }

  private forwardIo({ entry, data, respond }: Capsule): void {
    const { drive } = this;
    const op = OPS.get(entry.opcode);
    const measured =
      op === undefined ? undefined : drive.measure(this.meter, op, data?.length ?? 0);
    // Linux sends a whole page of ranges, however few of them count.
    const used =
      entry.opcode === IoOpcode.datasetManagement
        ? data?.subarray(0, ((entry.dword10 & 0xff) + 1) * DATASET_RANGE_BYTES)
        : data;
    drive.io.submit(entry, used, (status, result) => {
      measured?.(status);
      respond(status, result);
    });
  }

  private connect(queue: TcpQueue, { entry, data, respond }: Capsule): Association | undefined {
    const refuse = (fault: Fault): undefined =>
      void respond(FabricsStatus.invalidParameters, fault);
    if ((entry.dword10 & 0xffff) !== 0) return void respond(FabricsStatus.incompatibleFormat);
    if (data?.length !== connectData.bytes) return void respond(Status.sglLengthInvalid);
    const { controllerId, subsystemNqn, hostNqn } = connectData.decode(data);
    const [id, size] = [entry.dword10 >>> 16, (entry.dword11 & 0xffff) + 1];
    const isDiscovery = subsystemNqn === DISCOVERY_NQN;
    if (!isDiscovery && subsystemNqn !== this.nqn) return refuse(Fault.subsystemNqn);
    if (size < 2 || size > QUEUE_ENTRIES) return refuse(Fault.queueSize);
    let association = this.associations.get(controllerId);
    if (id === 0) {
      if (controllerId !== ANY_CONTROLLER) return refuse(Fault.controllerId);
      association = this.associate(queue, {
        hostNqn,
        isDiscovery,
        keepAliveMs: entry.dword12 >>> 0,
      });
    } else {
      if (association === undefined || association.spec.isDiscovery || isDiscovery)
        return refuse(Fault.controllerId);
      if (association.spec.hostNqn !== hostNqn) return refuse(Fault.hostNqn);
      if (id > association.grantedQueues) return refuse(Fault.queueId);
      const { ioQueues } = association;
      if (!association.isReady || ioQueues.has(id))
        return void respond(Status.commandSequenceError);
      ioQueues.set(id, queue);
      queue.guard = association.guard;
      queue.connection.onClose = (): void =>
        void (ioQueues.get(id) === queue && ioQueues.delete(id));
    }
    queue.id = id;
    queue.size = size;
    queue.connection.isEstablished = true;
    respond(Status.success, association.spec.controllerId);
    return association;
  }

  private associate(
    adminQueue: TcpQueue,
    spec: { hostNqn: string; isDiscovery: boolean; keepAliveMs: number },
  ): Association {
    // There are far fewer connections than ids, so one is free.
    do this.lastControllerId = (this.lastControllerId % LAST_CONTROLLER_ID) + 1;
    while (this.associations.has(this.lastControllerId));
    const controllerId = this.lastControllerId;
    const association = new Association(this.drive, {
      ...spec,
      controllerId,
      adminQueue,
      driveNqn: this.nqn,
      isHostsOnly: () =>
        [...this.associations.values()].filter(
          (one) => !one.spec.isDiscovery && one.spec.hostNqn === spec.hostNqn,
        ).length === 1,
    });
    this.associations.set(controllerId, association);
    adminQueue.connection.onClose = (): void => {
      this.associations.delete(controllerId);
      association.end();
    };
    return association;
  }
}
