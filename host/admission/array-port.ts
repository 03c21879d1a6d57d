import type { Clock, Timer } from "../../sim/clock";
import { Pool } from "../../sim/pool";
import { KiB } from "../../sim/units";
import type { ContentCursor } from "../content/content-pool";
import type { Verifier } from "../content/verifier";
import type { BlockPort } from "../driver/block-port";
import { RequestMeter } from "../driver/request-meter";
import type { HostSettings } from "../settings";
import { type IoPort, type OnDone, Op } from "../workloads/workload";
import type { Replica } from "./replica";
import { Route, type Router } from "./routers";

/** By address, so that each drive's cache holds other data and a sequential run stays on one for a while. */
const STRIPE_BYTES = 256 * KiB;
const NOTHING = (): void => {};

/** What the ports of one array share. */
export class Steering {
  /** Without one, every read stays at home. */
  router: Router | undefined = undefined;
  /** Requests that arrive earlier are not measured. */
  measuredFromNs = 0;
  readonly totals = { reads: 0, reroutes: 0, hedges: 0, probes: 0, inferences: 0 };
  private readonly delays = new Pool(() => {
    const delay: { timer: Timer; onDue: () => void } = {
      onDue: NOTHING,
      timer: this.clock.createTimer(() => {
        this.delays.release(delay);
        delay.onDue();
      }),
    };
    return delay;
  });

  constructor(
    readonly clock: Clock,
    readonly replicas: readonly Replica[],
    readonly settings: HostSettings,
  ) {}

  after(delayNs: number, onDue: () => void): void {
    if (delayNs === 0) return onDue();
    const delay = this.delays.take();
    delay.onDue = onDue;
    this.clock.schedule(delay.timer, this.clock.nowNs + delayNs);
  }
}

export interface ArrayPortSpec {
  /** This workload's port on each drive. */
  readonly ports: readonly BlockPort[];
  readonly home: number;
  /** Its reads are at home on each drive in turn, by their address. */
  readonly spreadsReads: boolean;
  readonly isMirrored: boolean;
  /** A read waits for this many sub-requests, to successive drives. */
  readonly scale: number;
  readonly capacityBytes: number;
  readonly blockBytes: number;
  readonly content: ContentCursor | undefined;
  /** One for all the drives, so that a write which missed one is found out. */
  readonly verifier: Verifier | undefined;
}

/** One workload's way to an array. It makes a few closures for each request, which the drives' own work dwarfs. */
export class ArrayPort extends RequestMeter implements IoPort {
  readonly clock: Clock;
  endNs = Infinity;
  requestsInFlight = 0;
  /** Measured or not. */
  finishedRequests = 0;
  private readonly route = new Route();

  constructor(
    private readonly steering: Steering,
    private readonly spec: ArrayPortSpec,
  ) {
    super();
    this.clock = steering.clock;
  }

  get isBackedUp(): boolean {
    return this.requestsInFlight >= this.steering.settings["host.queueSize"];
  }

  submit(
    op: Op,
    offsetBytes: number,
    bytes: number,
    arrivalNs: number,
    onDone: OnDone,
    contentOffset?: number,
  ): void {
    const { steering, spec, clock } = this;
    const isMeasured = clock.nowNs >= steering.measuredFromNs;
    let left = op === Op.read ? spec.scale : 1;
    let hasFailed = false;
    const partDone: OnDone = (partFailed) => {
      hasFailed ||= partFailed;
      if (--left > 0) return;
      if (isMeasured) this.countCompletion(op, bytes, arrivalNs, clock.nowNs, hasFailed);
      this.requestsInFlight--;
      this.finishedRequests++;
      onDone(hasFailed);
    };
    this.requestsInFlight++;
    const home = spec.spreadsReads ? Math.floor(offsetBytes / STRIPE_BYTES) : spec.home;
    if (op === Op.read)
      for (let part = 0; part < spec.scale; part++)
        this.read((home + part) % spec.ports.length, offsetBytes, bytes, partDone);
    else if (spec.isMirrored) this.mirror(op, offsetBytes, bytes, partDone, contentOffset);
    else
      steering.replicas[spec.home].send(
        spec.ports[spec.home],
        op,
        offsetBytes,
        bytes,
        partDone,
        contentOffset,
      );
  }

  /** The first copy to succeed ends the read, or else the last to fail. Nothing is cancelled. */
  private read(home: number, offsetBytes: number, bytes: number, onDone: OnDone): void {
    const { steering, route } = this;
    const { replicas, settings, totals, router } = steering;
    const next = (home + 1) % replicas.length;
    let isDone = false;
    let copies = 0;
    const copyDone: OnDone = (hasFailed) => {
      if (isDone || (--copies > 0 && hasFailed)) return;
      isDone = true;
      onDone(hasFailed);
    };
    const sendTo = (drive: number): void => {
      copies++;
      replicas[drive].send(this.spec.ports[drive], Op.read, offsetBytes, bytes, copyDone);
    };
    if (router === undefined) return sendTo(home);
    const sendAfter = (delayNs: number, drive: number): void => {
      replicas[drive].promise(bytes, 1);
      steering.after(delayNs, () => {
        replicas[drive].promise(bytes, -1);
        sendTo(drive);
      });
    };
    route.isRerouted = route.needsProbes = false;
    route.delayNs = route.inferences = 0;
    route.hedgeAfterNs = route.hedgeMostPages = Infinity;
    route.addressBytes = this.spec.ports[home].addressOf(offsetBytes);
    router(route, bytes, home, next);
    totals.reads++;
    totals.inferences += route.inferences;
    const rerouteNs = settings["admission.rerouteTime"];
    if (route.isRerouted) {
      totals.reroutes++;
      sendAfter(route.delayNs + rerouteNs, next);
    }
    const isProbe =
      route.needsProbes &&
      replicas[home].readsInFlight === 0 &&
      this.clock.nowNs - replicas[home].lastReadNs >= settings["admission.probeInterval"];
    if (isProbe) totals.probes++;
    if (isProbe) replicas[home].lastReadNs = this.clock.nowNs;
    if (!route.isRerouted || isProbe) sendAfter(route.delayNs, home);
    if (route.hedgeAfterNs === Infinity) return;
    const [other, mostPages] = [route.isRerouted ? home : next, route.hedgeMostPages];
    steering.after(route.hedgeAfterNs + rerouteNs, () => {
      if (isDone || replicas[other].pendingPages > mostPages) return;
      totals.hedges++;
      sendTo(other);
    });
  }

  /** It is aligned and folded here, so that every drive and the verifier see the same sectors and bytes. */
  private mirror(
    op: Op,
    wantedOffsetBytes: number,
    wantedBytes: number,
    onDone: OnDone,
    ownContent: number | undefined,
  ): void {
    const { ports, capacityBytes, blockBytes, content, verifier } = this.spec;
    const leadBytes = wantedOffsetBytes % blockBytes;
    let offsetBytes = (wantedOffsetBytes - leadBytes) % capacityBytes;
    let leftBytes = Math.ceil((leadBytes + wantedBytes) / blockBytes) * blockBytes;
    let pieces = 1;
    let hasFailed = false;
    const pieceDone = (): void => void (--pieces === 0 && onDone(hasFailed));
    do {
      const bytes = Math.min(leftBytes, capacityBytes - offsetBytes);
      const isWrite = op === Op.write || op === Op.forcedWrite;
      const contentOffset = isWrite ? (ownContent ?? content?.take(offsetBytes, bytes)) : undefined;
      const watch =
        op === Op.flush ? undefined : verifier?.beginChange(offsetBytes, bytes, contentOffset);
      let copies = ports.length;
      const copyDone: OnDone = (copyFailed) => {
        hasFailed ||= copyFailed;
        if (--copies > 0) return;
        if (watch !== undefined && hasFailed) verifier?.abandonChange(watch);
        else if (watch !== undefined) verifier?.endChange(watch);
        pieceDone();
      };
      pieces++;
      ports.forEach((port, drive) =>
        this.steering.replicas[drive].send(port, op, offsetBytes, bytes, copyDone, contentOffset),
      );
      leftBytes -= bytes;
      offsetBytes = 0;
    } while (leftBytes > 0);
    pieceDone();
  }
}
