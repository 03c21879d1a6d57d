import { randomBytes } from "node:crypto";
import { isIP } from "node:net";
import { LOOPBACK, parsePort } from "../../host/listen";
import { NbdServer } from "../../host/nbd/nbd-server";
import { NvmeTcpTarget } from "../../host/nvme-tcp/nvme-tcp-target";
import { KnownHosts } from "../../host/serve/known-hosts";
import { Listener } from "../../host/serve/listener";
import { ServedDrive } from "../../host/serve/served-drive";
import { parseNqn } from "../../nvme/fabrics";
import { IDENTITY_BYTES, SUBSYSTEM_NQN } from "../../nvme/identify";
import { Clock } from "../../sim/clock";
import { InputError, locate, quote } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { applyConditions } from "../apply-conditions";
import { compileReport, failureNotice, readOnlyNotice } from "../compile-report";
import { checkModelsAreUsed, configure, seedOf } from "../configuration";
import { DriveLogs } from "../drive-logs";
import type { IdentityRecord } from "../image/identity-record";
import { type Image, withImage } from "../image/image";
import { MountedDrive } from "../mounted-drive";
import type { ServeOptions } from "../options";
import { pace } from "../pacer";
import type { Report } from "../report";
import { Telemetry, withBroker } from "../telemetry";
import { RealTime } from "./real-time";

const SERVED_STREAMS = 16;
const HEARTBEAT_MS = 1000;

const PROTOCOLS = {
  nvmeTcp: { name: "nvme-tcp", usualPort: 4420, Server: NvmeTcpTarget },
  nbd: { name: "nbd", usualPort: 10809, Server: NbdServer },
};
type Protocol = keyof typeof PROTOCOLS;

function portsOf(options: ServeOptions): [Protocol, number][] {
  const all = Object.keys(PROTOCOLS) as Protocol[];
  const named = all.filter((protocol) => options[protocol] !== undefined);
  return (named.length > 0 ? named : all).map((protocol) => {
    const { name, usualPort } = PROTOCOLS[protocol];
    return [protocol, locate(`--${name}`, () => parsePort(options[protocol] ?? usualPort))];
  });
}

export async function openAndServe(options: ServeOptions): Promise<Report> {
  const { listen = LOOPBACK } = options;
  if (isIP(listen) === 0 && listen !== "localhost")
    throw new InputError(
      `--listen: ${quote(listen)} is not an IP address. Give one such as 0.0.0.0.`,
    );
  const ports = portsOf(options);
  const nqn = locate("--nqn", () => parseNqn(options.nqn ?? SUBSYSTEM_NQN));
  if (options.nqn !== undefined && !ports.some(([protocol]) => protocol === "nvmeTcp"))
    throw new InputError("--nqn is for NVMe/TCP. Add --nvme-tcp PORT.");
  return withImage({ ...options, sync: options.sync ?? true }, (image) =>
    withBroker(options, (mqtt) => new Service({ ...options, listen, nqn, mqtt }, image).run(ports)),
  );
}

/** A drive in memory and a snapshot forget their writes, so a host must never take one for a drive that it knew. */
function identityFor(image: Image | undefined, { newIdentity }: ServeOptions): IdentityRecord {
  const isLasting = image?.isSnapshot === false && newIdentity !== true;
  return (
    (isLasting ? image.identityRecord : undefined) ?? {
      identity: randomBytes(IDENTITY_BYTES),
      knownHosts: [],
    }
  );
}

/** A drive on the wall clock, from listening to its report. */
class Service {
  private readonly wallStartMs = performance.now();
  private readonly mounted: MountedDrive;
  private readonly served: ServedDrive;
  private readonly notices = new Set<string>();
  private readonly identityRecord: IdentityRecord;
  private stop: (failure?: { error: unknown }) => void = () => {};

  constructor(
    private readonly options: ServeOptions & { readonly listen: string; readonly nqn: string },
    image: Image | undefined,
  ) {
    const configuration = configure(options, image?.description);
    checkModelsAreUsed([configuration], options);
    const { identity, knownHosts } = (this.identityRecord = identityFor(image, options));
    const spec = {
      clock: new Clock(),
      budget: new MemoryBudget(),
      hasContent: true,
      seed: seedOf(options),
      ioQueues: 1,
      image,
      identity,
    };
    this.mounted = new MountedDrive({ ...configuration, wantedStreams: SERVED_STREAMS }, spec);
    const keepHosts = (hosts: readonly number[]): void =>
      this.unlessDiskFails(() => image?.keepIdentity({ identity, knownHosts: hosts }));
    this.served = new ServedDrive(
      this.mounted.driver,
      new KnownHosts(knownHosts, keepHosts),
      () => this.unlessDiskFails(() => image?.sync() ?? true) === true,
    );
    for (const notice of this.mounted.drive.firmware.notices) this.notice(notice);
  }

  async run(ports: readonly [Protocol, number][]): Promise<Report> {
    const { options, mounted, served } = this;
    const { clock } = mounted.spec;
    await pace("starting", mounted.run({ isDone: () => clock.isIdle }), {});
    applyConditions(mounted.drive, mounted.configuration.settings);
    const logs = new DriveLogs(mounted.driver.device, mounted.drive.board.geometry.pageBytes);
    const fronts = ports.map(([protocol, port]) => ({
      protocol,
      port,
      server: new PROTOCOLS[protocol].Server(served, options.nqn),
    }));
    // The signal ends the service, and must not also cut the report's delivery short.
    const telemetry =
      options.mqtt === undefined ? undefined : new Telemetry({ ...options, signal: undefined });
    const startNs = clock.nowNs;
    try {
      await telemetry?.connect();
      telemetry?.watch(clock, logs, "served");
      await this.listenUntilStopped(fronts, telemetry);
      await pace("shutting down", mounted.run({ isDone: () => !served.isBusy }), {});
      await pace("shutting down", mounted.settle(), {});
      this.notice(readOnlyNotice(mounted));
      const load = options.unpaced === true ? "unpaced" : "paced";
      const measured = compileReport(mounted, {
        name: mounted.configuration.firmwareName,
        logs,
        startNs,
        wallStartMs: this.wallStartMs,
        model: options.model,
        precondition: "none",
        verified: false,
        notices: [...this.notices],
        tenants: fronts.map(({ protocol, server }) => ({
          name: PROTOCOLS[protocol].name,
          load,
          content: "the clients'",
          meter: server.meter,
        })),
      });
      this.notice(failureNotice(measured));
      const report = { ...measured, notices: [...this.notices] };
      await pace("shutting down", mounted.shutDown(), {});
      return (await telemetry?.finish(report)) ?? report;
    } finally {
      await telemetry?.fail();
    }
  }

  private async listenUntilStopped(
    fronts: readonly { protocol: Protocol; port: number; server: NbdServer | NvmeTcpTarget }[],
    telemetry: Telemetry | undefined,
  ): Promise<void> {
    const { options, mounted, served } = this;
    const { clock } = mounted.spec;
    const stopped = new Promise<{ error: unknown } | undefined>((resolve) => (this.stop = resolve));
    const onAbort = (): void => this.stop();
    const realTime = new RealTime(clock, {
      isPaced: options.unpaced !== true,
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
      this.notice(readOnlyNotice(mounted));
    }, HEARTBEAT_MS);
    options.signal.addEventListener("abort", onAbort);
    try {
      const ports: Partial<Record<Protocol, number>> = {};
      for (const [index, { protocol, port }] of fronts.entries())
        ports[protocol] = await listeners[index].listen(port, options.listen);
      mounted.spec.image?.keepIdentity(this.identityRecord);
      mounted.publishImage();
      realTime.afterCommands();
      if (options.signal.aborted) return;
      options.onReady?.(ports);
      const failure = await stopped;
      if (failure !== undefined) throw failure.error;
    } finally {
      options.signal.removeEventListener("abort", onAbort);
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
    if (text === undefined || this.notices.has(text)) return;
    this.notices.add(text);
    this.options.onNotice?.(text);
  }
}
