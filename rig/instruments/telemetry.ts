import { setTimeout } from "node:timers/promises";
import { BrokerAccess, type TlsFiles } from "../../host/mqtt/connection";
import { startEmbeddedBroker } from "../../host/mqtt/embedded-broker";
import { Publisher, TELEMETRY_FORMAT } from "../../host/mqtt/publisher";
import { topicLevel } from "../../host/mqtt/topics";
import type { Report } from "../../report/report";
import type { Clock, Onlooker } from "../../sim/clock";
import { printable } from "../../sim/errors";
import type { Listeners } from "../../sim/steps";
import { countOf, NS_PER_SECOND } from "../../sim/units";
import type { DriveLogs } from "../drive-logs";
import { Intervals, type MeteredTenant } from "./interval";
import type * as Live from "./live/live-server";

/** A run that has failed should not wait long to say so. */
const FAILURE_PATIENCE_MS = 1000;

export interface TelemetryPlan {
  readonly url: string;
  readonly tls: TlsFiles;
  /** A broker to start in place of the URL's, and how long it stays up afterwards. */
  readonly embedded?: {
    readonly port?: number;
    readonly lingerMs: number;
    readonly lingerText?: string;
  };
  /** Serves a page of what the broker hears. */
  readonly isLive: boolean;
  readonly prefix: string;
  readonly drive: string;
  readonly intervalNs: number;
  /** The least real time between samples. */
  readonly gapMs: number;
  /** How long the report waits for a broker that is away. */
  readonly patienceMs: number;
}

/** Starts the embedded broker and the live page if the plan has them, and hands `work` the plan with the broker's URL. */
export async function withBroker<Plan extends TelemetryPlan | undefined, Result>(
  plan: Plan,
  { onNotice, signal }: Listeners,
  work: (plan: Plan) => Promise<Result>,
): Promise<Result> {
  if (plan === undefined) return work(plan);
  const { embedded, prefix, tls } = plan;
  const broker = embedded && (await startEmbeddedBroker(embedded.port));
  let page: Live.LivePage | undefined;
  try {
    const url = broker?.url ?? plan.url;
    if (broker !== undefined)
      onNotice?.(`The embedded broker is at ${url}, with topics under ${printable(prefix)}/.`);
    if (plan.isLive) {
      const { startLivePage } = require("./live/live-server") as typeof Live;
      page = await startLivePage(new BrokerAccess(url, tls), prefix, undefined);
      const linger =
        embedded?.lingerMs === 0
          ? ", unless you add --mqtt-linger 10min"
          : ", and while the broker lingers";
      const hint = embedded === undefined ? "" : linger;
      onNotice?.(`The live page is at ${page.url} until the run ends${hint}.`);
    }
    const result = await work({ ...plan, url, embedded: undefined, isLive: false });
    if (embedded !== undefined && embedded.lingerMs > 0) {
      onNotice?.(
        `The broker stays up for ${printable(embedded.lingerText ?? "")}, or until Ctrl-C.`,
      );
      await setTimeout(embedded.lingerMs, undefined, { signal }).catch(() => {});
    }
    return result;
  } finally {
    await page?.close();
    await broker?.close();
  }
}

/** Samples a drive's log pages on simulated time, and publishes as many as the wall clock allows. */
export class Telemetry implements Onlooker {
  nextLookNs = Infinity;
  private publisher: Publisher | undefined = undefined;
  private watched:
    | { clock: Clock; logs: DriveLogs; workload: string; startNs: number; intervals: Intervals }
    | undefined = undefined;
  private allowedAtMs = 0;
  private sequence = 0;

  constructor(
    private readonly plan: TelemetryPlan,
    private readonly listeners: Listeners,
  ) {}

  async connect(): Promise<void> {
    const { url, tls, prefix, drive } = this.plan;
    const root = `${prefix}/${topicLevel(drive)}`;
    this.publisher = await Publisher.open(
      new BrokerAccess(url, tls),
      drive,
      root,
      this.listeners.onNotice,
    );
  }

  /** `workload` tells `fleet watch` which drives are alike. */
  watch(
    clock: Clock,
    logs: DriveLogs,
    tenants: readonly MeteredTenant[],
    workload = tenants.map(({ name }) => name).join(" + "),
  ): void {
    const startNs = clock.nowNs;
    this.watched = { clock, logs, workload, startNs, intervals: new Intervals(tenants, startNs) };
    this.nextLookNs = clock.nowNs + this.plan.intervalNs;
    clock.addOnlooker(this);
  }

  look(quietUntilNs: number): void {
    const atNs =
      this.nextLookNs +
      Math.floor((quietUntilNs - this.nextLookNs) / this.plan.intervalNs) * this.plan.intervalNs;
    this.nextLookNs = atNs + this.plan.intervalNs;
    this.offer(atNs);
  }

  /** Publishes a sample, unless it is too soon after the last. */
  offer(atNs: number): void {
    if (performance.now() >= this.allowedAtMs) this.publish(atNs, false);
  }

  /** Publishes the last sample and the report, and returns the report with how that went. */
  async finish(report: Report): Promise<Report> {
    const publisher = this.publisher as Publisher;
    this.publish(this.watched?.clock.nowNs ?? 0, true);
    const withOutcome = (undelivered: number): Report => ({
      ...report,
      wall: { ...report.wall, mqtt: { dropped: publisher.dropped, undelivered } },
    });
    this.publisher = undefined;
    const undelivered = await publisher.close(
      withOutcome(0),
      this.plan.patienceMs,
      this.listeners.signal,
    );
    if (publisher.dropped > 0)
      this.listeners.onNotice?.(
        `The broker missed ${countOf(publisher.dropped, "telemetry message")}.`,
      );
    return withOutcome(undelivered);
  }

  /** Does nothing after `finish`. */
  async fail(): Promise<void> {
    await this.publisher?.close(undefined, FAILURE_PATIENCE_MS);
  }

  private publish(atNs: number, isFinal: boolean): void {
    if (this.watched === undefined) return;
    const { logs, workload, startNs, intervals } = this.watched;
    const figures = logs.readFigures();
    this.allowedAtMs = performance.now() + this.plan.gapMs;
    this.publisher?.sendTelemetry((dropped) => ({
      format: TELEMETRY_FORMAT,
      drive: this.plan.drive,
      workload,
      sequence: this.sequence++,
      final: isFinal,
      dropped,
      time: new Date().toISOString(),
      seconds: Math.round(atNs - startNs) / NS_PER_SECOND,
      ...intervals.close(atNs, figures.flash.bytesProgrammed, isFinal),
      ...figures,
      ...logs.readHealth(),
    }));
  }
}
