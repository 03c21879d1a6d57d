import { randomBytes } from "node:crypto";
import type { NbdServer } from "../../host/nbd/nbd-server";
import type { NvmeTcpTarget } from "../../host/nvme-tcp/nvme-tcp-target";
import { KnownHosts } from "../../host/serve/known-hosts";
import { Listener } from "../../host/serve/listener";
import { ServedDrive } from "../../host/serve/served-drive";
import { IDENTITY_BYTES } from "../../nvme/identify";
import type { Isolation } from "../../nvme/placement";
import type { Report } from "../../report/report";
import type { IdentityRecord } from "../../rig/image/identity-record";
import { type Image, withImage } from "../../rig/image/image";
import { applyConditions } from "../../rig/instruments/oven";
import { Telemetry, withBroker } from "../../rig/instruments/telemetry";
import { measureRig } from "../../rig/measure";
import { Notices } from "../../rig/notices";
import { Rig } from "../../rig/rig";
import {
  checkModelsAreUsed,
  type Configuration,
  configure,
  noticesFor,
} from "../../rig/settings/configure";
import { measuredWhole } from "../../rig/window/stretch";
import { Clock } from "../../sim/clock";
import { printable } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { pace } from "../../sim/steps";
import { countOf } from "../../sim/units";
import { RealTime } from "./real-time";
import {
  type Protocol,
  PROTOCOLS,
  resolveService,
  type ServeOptions,
  type ServicePlan,
} from "./resolve";

const SERVED_STREAMS = 16;
const HEARTBEAT_MS = 1000;

export async function serve(options: ServeOptions): Promise<Report> {
  const plan = resolveService(options);
  return withImage({ ...options, sync: options.sync ?? true }, (image) => {
    const configuration = configure(options, image?.description);
    checkModelsAreUsed([configuration], options);
    return withBroker(plan.telemetry, options, (telemetry) =>
      new Service({ ...plan, telemetry }, configuration, image).run(),
    );
  });
}

/** A drive in memory and a snapshot forget their writes, so a host must never take one for a drive that it knew. */
function identityFor(image: Image | undefined, isNew: boolean): IdentityRecord {
  const kept = image?.isSnapshot === false && !isNew ? image.identityRecord : undefined;
  return kept ?? { identity: randomBytes(IDENTITY_BYTES), knownHosts: [] };
}

/** A drive on the wall clock, from listening to its report. */
class Service {
  private readonly wallStartMs = performance.now();
  private readonly rig: Rig;
  private readonly served: ServedDrive;
  private readonly notices: Notices;
  private readonly identityRecord: IdentityRecord;
  private stop: (failure?: { error: unknown }) => void = () => {};

  constructor(
    private readonly plan: ServicePlan,
    configuration: Configuration,
    image: Image | undefined,
  ) {
    this.notices = new Notices(plan.onNotice);
    const { identity, knownHosts } = (this.identityRecord = identityFor(
      image,
      plan.hasNewIdentity,
    ));
    const spec = {
      clock: new Clock(),
      budget: new MemoryBudget(),
      hasContent: true,
      seed: plan.seed,
      ioQueues: 1,
      image,
      identity,
    };
    this.rig = new Rig({ ...configuration, wantedStreams: SERVED_STREAMS }, spec);
    if (plan.isolation !== undefined) this.enablePlacement(plan.isolation);
    const keepHosts = (hosts: readonly number[]): void =>
      this.unlessDiskFails(() => image?.keepIdentity({ identity, knownHosts: hosts }));
    this.served = new ServedDrive(
      this.rig.driver,
      new KnownHosts(knownHosts, keepHosts),
      () => this.unlessDiskFails(() => image?.sync() ?? true) === true,
    );
    this.notices.add(
      ...plan.notices,
      ...noticesFor(configuration, { verb: "serve", workloads: [] }),
      ...this.rig.drive.firmware.notices,
    );
  }

  async run(): Promise<Report> {
    const { plan, rig, served } = this;
    const { clock } = rig.spec;
    await pace("starting", rig.run({ isDone: () => clock.isIdle }));
    applyConditions(rig.drive, rig.configuration.settings);
    const logs = rig.openLogs();
    rig.drive.setLive(true);
    const fronts = plan.ports.map(([protocol, port]) => ({
      protocol,
      port,
      server: new PROTOCOLS[protocol].Server(served, plan.nqn),
    }));
    // The signal ends the service, and must not also cut the report's delivery short.
    const telemetry = plan.telemetry && new Telemetry(plan.telemetry, { onNotice: plan.onNotice });
    const startNs = clock.nowNs;
    try {
      await telemetry?.connect();
      telemetry?.watch(
        clock,
        logs,
        fronts.map(({ protocol, server }) => ({
          name: PROTOCOLS[protocol].name,
          meter: server.meter,
        })),
        "served",
      );
      await this.listenUntilStopped(fronts, telemetry);
      await pace("shutting down", rig.run({ isDone: () => !served.isBusy }));
      await pace("shutting down", rig.settle());
      this.notice(rig.readOnlyNotice);
      const load = plan.isPaced ? "paced" : "unpaced";
      const report = measureRig(rig, {
        name: rig.configuration.firmwareName,
        logs,
        measured: measuredWhole(
          "served",
          fronts.map(({ server }) => server.meter),
          logs,
          startNs,
        ),
        wallStartMs: this.wallStartMs,
        precondition: "none",
        verified: false,
        notices: this.notices,
        tenants: fronts.map(({ protocol, server }) => ({
          name: PROTOCOLS[protocol].name,
          load,
          content: "the clients'",
          meter: server.meter,
        })),
      });
      await pace("shutting down", rig.shutDown());
      return (await telemetry?.finish(report)) ?? report;
    } finally {
      await telemetry?.fail();
    }
  }

  private enablePlacement(isolation: Isolation): void {
    const { driver, readOnlyNotice, configuration } = this.rig;
    if (readOnlyNotice !== undefined)
      return this.notice("Passed over --fdp, as the drive is read-only.");
    const handles = driver.enablePlacement(isolation, true);
    if (handles < SERVED_STREAMS && configuration.settings["streams.count"] === "auto")
      this.notice(
        `The drive's spare space has room for ${countOf(handles, "placement handle")}. For more, set streams.count.`,
      );
  }

  private async listenUntilStopped(
    fronts: readonly { protocol: Protocol; port: number; server: NbdServer | NvmeTcpTarget }[],
    telemetry: Telemetry | undefined,
  ): Promise<void> {
    const { plan, rig, served } = this;
    const { clock } = rig.spec;
    const stopped = new Promise<{ error: unknown } | undefined>((resolve) => (this.stop = resolve));
    const onAbort = (): void => this.stop();
    const realTime = new RealTime(clock, {
      isPaced: plan.isPaced,
      isBusy: () => served.isBusy,
      onLag: () =>
        this.notice(
          "The simulation cannot keep up with this load, so clients see more than the simulated latency. The report's latencies are still the simulated ones.",
        ),
      onError: (error) => this.stop({ error }),
    });
    const listeners = fronts.map(
      ({ server }) => new Listener(realTime, (connection) => server.converse(connection)),
    );
    const heartbeat = setInterval(() => {
      realTime.beforeCommands();
      realTime.afterCommands();
      telemetry?.offer(clock.nowNs);
      this.notice(rig.readOnlyNotice);
    }, HEARTBEAT_MS);
    plan.signal.addEventListener("abort", onAbort);
    try {
      const ports: Partial<Record<Protocol, number>> = {};
      for (const [index, { protocol, port }] of fronts.entries())
        ports[protocol] = await listeners[index].listen(port, plan.address);
      rig.spec.image?.keepIdentity(this.identityRecord);
      rig.publishImage();
      realTime.afterCommands();
      if (plan.signal.aborted) return;
      plan.onReady?.(ports);
      const failure = await stopped;
      if (failure !== undefined) throw failure.error;
    } finally {
      plan.signal.removeEventListener("abort", onAbort);
      clearInterval(heartbeat);
      realTime.stop();
      for (const listener of listeners) listener.close();
    }
  }

  /** If it does, the service ends, though only after the replies of this turn have gone out. */
  private unlessDiskFails<Result>(action: () => Result): Result | undefined {
    try {
      return action();
    } catch (error) {
      return void this.stop({ error });
    }
  }

  /** Each is given once. */
  private notice(text: string | undefined): void {
    if (text !== undefined && !this.notices.all.includes(printable(text))) this.notices.add(text);
  }
}
