import {
  DEALLOCATE,
  type Directive,
  FORCE_UNIT_ACCESS,
  IoOpcode,
  NAMESPACE_ID,
  Status,
} from "../../nvme/constants";
import { type CompletionEntry, SubmissionEntry } from "../../nvme/entries";
import type { Clock, Timer } from "../../sim/clock";
import { Fifo } from "../../sim/fifo";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Pool } from "../../sim/pool";
import { GiB } from "../../sim/units";
import type { HostSettings } from "../settings";
import {
  type Course,
  type HostThread,
  type IoPort,
  NO_JOB,
  NO_TAG,
  type OnDone,
  Op,
  Priority,
} from "../workloads/workload";
import type { NvmeDriver } from "./driver";
import type { Payloads } from "./payloads";
import type { QueuePair } from "./queue-pair";
import { RequestMeter } from "./request-meter";

const MAX_TRIM_BYTES = GiB;
const NEXT_CONTENT = -1;

export interface FinishedRequest {
  readonly op: Op;
  /** UNMEASURED for one that is left out of the latencies. */
  readonly arrivalNs: number;
  /** As the workload asked for them. */
  readonly wantedOffsetBytes: number;
  readonly wantedBytes: number;
  readonly hasFailed: boolean;
  readonly job: number;
}

/** A queue, and the memory behind its commands. */
export interface Outlet {
  readonly queue: QueuePair;
  readonly payloads: Payloads;
}

/** An outlet, and the requests that are in it or wait for it. */
interface Route extends Outlet {
  readonly backlog: Fifo<Request>;
  readonly requestByCommandId: Request[];
}

class Request implements FinishedRequest {
  op: Op = Op.read;
  wantedOffsetBytes = DOUBLE_ZERO;
  wantedBytes = DOUBLE_ZERO;
  arrivalNs = DOUBLE_ZERO;
  /** The part that is not yet in the queue. */
  offsetBytes = DOUBLE_ZERO;
  leftBytes = DOUBLE_ZERO;
  contentOffset = NEXT_CONTENT;
  /** Its commands in flight, plus one until the last has been issued. */
  pendingParts = 0;
  job = NO_JOB;
  priority = Priority.bestEffort;
  tag = NO_TAG;
  isForced = false;
  hasFailed = false;
  isWrong = false;
  onDone: OnDone = () => {};
  /** Ends its time in the kernel. Made when it is first needed. */
  timer: Timer | undefined = undefined;
}

export interface PortSpec extends Outlet {
  /** For threads whose priority has a queue of its own. */
  readonly outlets?: ReadonlyMap<Priority, Outlet>;
  readonly settings: Pick<HostSettings, "host.softwareTime" | "host.coreTime">;
  readonly startBytes: number;
  readonly capacityBytes: number;
  /** The placement id for the writes that bring none of their own, if they have one. */
  readonly stream: number | undefined;
}

/** One tenant's block layer: turns its requests into commands on its own queues, and measures them. */
export class BlockPort extends RequestMeter implements IoPort {
  readonly clock: Clock;
  endNs = Infinity;
  job = NO_JOB;
  thread: HostThread | undefined = undefined;
  course: Course | undefined = undefined;
  onFinished: ((request: FinishedRequest) => void) | undefined = undefined;

  private readonly requests = new Pool(() => new Request());
  /** By priority. */
  private readonly routes: readonly Route[];
  private backedUpRequests = 0;
  private readonly entry = new SubmissionEntry();
  private readonly blockBytes: number;
  private readonly maxTransferBytes: number;
  private readonly hasKernel: boolean;
  private readonly directive: Directive;
  private readonly usualTag: number;

  constructor(
    driver: NvmeDriver,
    private readonly spec: PortSpec,
  ) {
    super();
    this.clock = driver.clock;
    this.blockBytes = driver.blockBytes;
    this.maxTransferBytes = driver.maxTransferBytes;
    this.hasKernel = spec.settings["host.softwareTime"] + spec.settings["host.coreTime"] > 0;
    this.entry.namespaceId = NAMESPACE_ID;
    this.directive = driver.directive;
    this.usualTag = spec.stream ?? NO_TAG;
    const usual = this.openRoute(spec);
    this.routes = Array.from({ length: Priority.idle + 1 }, (_, priority) => {
      const outlet = spec.outlets?.get(priority);
      return outlet === undefined ? usual : this.openRoute(outlet);
    });
  }

  /** Where on the drive the workload's offset lies. */
  addressOf(offsetBytes: number): number {
    return this.spec.startBytes + (offsetBytes % this.spec.capacityBytes);
  }

  get isBackedUp(): boolean {
    return this.backedUpRequests > 0;
  }

  get requestsInFlight(): number {
    return this.requests.inUse;
  }

  submit(
    op: Op,
    offsetBytes: number,
    bytes: number,
    arrivalNs: number,
    onDone: OnDone,
    contentOffset = NEXT_CONTENT,
  ): void {
    const blockMask = this.blockBytes - 1;
    const capacityBytes = this.spec.capacityBytes;
    const leadBytes = offsetBytes & blockMask;
    const startBytes = offsetBytes - leadBytes;
    const request = this.requests.take();
    request.isForced = op === Op.forcedWrite;
    request.op = request.isForced ? Op.write : op;
    request.arrivalNs = arrivalNs;
    request.wantedOffsetBytes = offsetBytes;
    request.wantedBytes = bytes;
    request.offsetBytes = startBytes < capacityBytes ? startBytes : startBytes % capacityBytes;
    request.leftBytes = leadBytes + bytes + (-(leadBytes + bytes) & blockMask);
    request.contentOffset = contentOffset;
    request.job = this.job;
    request.priority = this.thread?.priority ?? Priority.bestEffort;
    request.tag = this.thread?.tag ?? this.usualTag;
    request.pendingParts = 1;
    request.hasFailed = request.isWrong = false;
    request.onDone = onDone;
    if (this.hasKernel && this.thread?.bypassesKernel !== true) this.passKernel(request);
    else this.queue(request);
  }

  private openRoute({ queue, payloads }: Outlet): Route {
    const route: Route = { queue, payloads, backlog: new Fifo(), requestByCommandId: [] };
    queue.onCompletion = (completion): void => this.complete(route, completion);
    return route;
  }

  private passKernel(request: Request): void {
    const { clock, thread } = this;
    const { settings } = this.spec;
    const startNs = Math.max(clock.nowNs, thread?.freeAtNs ?? 0);
    if (thread !== undefined) thread.freeAtNs = startNs + settings["host.coreTime"];
    clock.schedule(
      request.timer ?? this.createTimer(request),
      startNs + settings["host.softwareTime"],
    );
  }

  private createTimer(request: Request): Timer {
    return (request.timer = this.clock.createTimer(() => this.queue(request)));
  }

  private queue(request: Request): void {
    const route = this.routes[request.priority];
    if (route.backlog.length === 0 && this.issue(route, request)) return;
    route.backlog.push(request);
    this.backedUpRequests++;
  }

  /** Returns false if the queue filled up before all of the request was in. */
  private issue({ queue, payloads, requestByCommandId }: Route, request: Request): boolean {
    const { capacityBytes } = this.spec;
    do {
      if (queue.isFull) return false;
      const limitBytes = request.op === Op.trim ? MAX_TRIM_BYTES : this.maxTransferBytes;
      const bytes = Math.min(request.leftBytes, limitBytes, capacityBytes - request.offsetBytes);
      this.entry.commandId = queue.nextCommandId;
      this.describe(request, bytes, payloads);
      requestByCommandId[this.entry.commandId] = request;
      request.pendingParts++;
      request.leftBytes -= bytes;
      request.offsetBytes =
        request.offsetBytes + bytes === capacityBytes ? 0 : request.offsetBytes + bytes;
      queue.submit(this.entry);
    } while (request.leftBytes > 0);
    request.pendingParts--;
    return true;
  }

  private describe(request: Request, bytes: number, payloads: Payloads): void {
    const { entry } = this;
    const { startBytes } = this.spec;
    const { op, offsetBytes } = request;
    const firstBlock = (startBytes + offsetBytes) / this.blockBytes;
    if (op === Op.read || op === Op.write) {
      entry.opcode = op === Op.read ? IoOpcode.read : IoOpcode.write;
      entry.setBlocks(firstBlock, (bytes / this.blockBytes) | 0);
      const isTagged = op === Op.write && request.tag !== NO_TAG;
      if (isTagged) entry.dword12 |= this.directive << 20;
      entry.dword13 = isTagged ? request.tag << 16 : 0;
      if (request.isForced) entry.dword12 |= FORCE_UNIT_ACCESS;
      if (payloads.content === undefined) return;
      if (op === Op.read) return payloads.prepareRead(entry, offsetBytes, bytes);
      const isOwn = request.contentOffset !== NEXT_CONTENT;
      const contentOffset = isOwn
        ? request.contentOffset
        : payloads.content.take(offsetBytes, bytes);
      if (isOwn) request.contentOffset += bytes;
      return payloads.prepareWrite(entry, offsetBytes, bytes, contentOffset);
    }
    entry.opcode = op === Op.trim ? IoOpcode.datasetManagement : IoOpcode.flush;
    entry.dword10 = entry.dword12 = entry.dword13 = 0;
    entry.dword11 = op === Op.trim ? DEALLOCATE : 0;
    if (op === Op.trim)
      payloads.prepareTrim(entry, offsetBytes, bytes, [firstBlock, bytes / this.blockBytes]);
    else payloads.prepareFlush(entry);
  }

  private complete(route: Route, { commandId, status }: CompletionEntry): void {
    const request = route.requestByCommandId[commandId];
    if (status !== Status.success) request.hasFailed = true;
    if (!route.payloads.complete(commandId, status)) request.isWrong = true;
    const { backlog } = route;
    while (backlog.length > 0 && this.issue(route, backlog.first as Request)) {
      backlog.shift();
      this.backedUpRequests--;
    }
    if (--request.pendingParts > 0) return;

    const { op, wantedBytes, arrivalNs, hasFailed } = request;
    this.countCompletion(op, wantedBytes, arrivalNs, this.clock.nowNs, hasFailed);
    if (request.isWrong) this.verifyFailures++;
    this.onFinished?.(request);
    this.requests.release(request);
    request.onDone(hasFailed);
  }
}
