import { setTimeout } from "node:timers/promises";
import { parsePort } from "../host/listen";
import { BrokerAccess } from "../host/mqtt/connection";
import { startEmbeddedBroker } from "../host/mqtt/embedded-broker";
import { Publisher, TELEMETRY_FORMAT } from "../host/mqtt/publisher";
import { checkPrefix, topicLevel } from "../host/mqtt/topics";
import type { Clock, Onlooker } from "../sim/clock";
import { InputError, locate, printable } from "../sim/errors";
import { quantity } from "../sim/setting";
import { countOf, NS_PER_MS, NS_PER_SECOND, NUMBER, TIME } from "../sim/units";
import type { DriveLogs } from "./drive-logs";
import type { RunOptions, TelemetryOptions } from "./options";
import type { Report } from "./report";

const EMBEDDED = /^embedded(?::(.*))?$/i;
/** A run that has failed should not wait long to say so. */
const FAILURE_PATIENCE_MS = 1000;

const QUANTITIES = {
  interval: quantity(TIME, { default: "10ms", min: "1us", max: "24h", help: "" }),
  rate: quantity(NUMBER, { default: "10", min: "0.001", max: "1000", help: "" }),
  wait: quantity(TIME, { default: "30s", min: "100ms", max: "24h", help: "" }),
  linger: quantity(TIME, { default: "0s", min: "0s", max: "24h", help: "" }),
};

type Listeners = Pick<RunOptions, "onNotice" | "signal">;

function quantityOf(name: keyof typeof QUANTITIES, value: string | number | undefined): number {
  const setting = QUANTITIES[name];
  return value === undefined
    ? setting.default
    : locate(`--mqtt-${name}`, () => setting.parse(String(value)));
}

export function accessFor({ mqtt, mqttCa, mqttCert, mqttKey }: TelemetryOptions): BrokerAccess {
  return new BrokerAccess(mqtt as string, { ca: mqttCa, cert: mqttCert, key: mqttKey });
}

/** Starts the embedded broker if it is asked for, and hands `work` the URL to publish to. */
export async function withBroker<Result>(
  options: TelemetryOptions & Listeners,
  work: (url: string | undefined) => Promise<Result>,
): Promise<Result> {
  const embedded = EMBEDDED.exec(options.mqtt ?? "");
  const given = (Object.keys(options) as (keyof typeof options)[]).filter(
    (key) => options[key] !== undefined,
  );
  if (options.mqtt === undefined && given.some((key) => /^(mqtt|driveName)/.test(key))) {
    throw new InputError(
      "--drive-name and the --mqtt-... flags are for telemetry. Add --mqtt URL, or --mqtt embedded.",
    );
  }
  if (embedded === null && options.mqttLinger !== undefined) {
    throw new InputError(
      "--mqtt-linger is for --mqtt embedded. Another broker keeps the report by itself.",
    );
  }
  if (embedded === null) return work(options.mqtt);
  const lingerMs = quantityOf("linger", options.mqttLinger) / NS_PER_MS;
  const broker = await startEmbeddedBroker(
    embedded[1] === undefined ? undefined : locate("--mqtt", () => parsePort(embedded[1])),
  );
  try {
    options.onNotice?.(
      `The embedded broker is at ${broker.url}, with topics under ${printable(options.mqttPrefix ?? "nandlab")}/.`,
    );
    const result = await work(broker.url);
    if (lingerMs > 0)
      options.onNotice?.(
        `The broker stays up for ${printable(options.mqttLinger as string)}, or until Ctrl-C.`,
      );
    await setTimeout(lingerMs, undefined, { signal: options.signal }).catch(() => {});
    return result;
  } finally {
    await broker.close();
  }
}

/** Samples a drive's log pages on simulated time, and publishes as many as the wall clock allows. */
export class Telemetry implements Onlooker {
  nextLookNs = Infinity;
  private readonly intervalNs: number;
  private readonly gapMs: number;
  private readonly patienceMs: number;
  private readonly drive: string;
  private publisher: Publisher | undefined = undefined;
  private watched:
    { clock: Clock; logs: DriveLogs; workload: string; startNs: number } | undefined = undefined;
  private allowedAtMs = 0;
  private sequence = 0;

  constructor(private readonly options: TelemetryOptions & Listeners) {
    this.intervalNs = quantityOf("interval", options.mqttInterval);
    this.gapMs = 1000 / quantityOf("rate", options.mqttRate);
    this.patienceMs = quantityOf("wait", options.mqttWait) / NS_PER_MS;
    this.drive = options.driveName ?? "drive0";
  }

  async connect(): Promise<void> {
    const { options, drive } = this;
    const root = `${checkPrefix(options.mqttPrefix ?? "nandlab")}/${topicLevel(drive)}`;
    this.publisher = await Publisher.open(accessFor(options), drive, root, options.onNotice);
  }

  /** `workload` tells `fleet watch` which drives are alike. */
  watch(clock: Clock, logs: DriveLogs, workload: string): void {
    this.watched = { clock, logs, workload, startNs: clock.nowNs };
    this.nextLookNs = clock.nowNs + this.intervalNs;
    clock.addOnlooker(this);
  }

  look(quietUntilNs: number): void {
    const atNs =
      this.nextLookNs +
      Math.floor((quietUntilNs - this.nextLookNs) / this.intervalNs) * this.intervalNs;
    this.nextLookNs = atNs + this.intervalNs;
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
    const undelivered = await publisher.close(withOutcome(0), this.patienceMs, this.options.signal);
    if (publisher.dropped > 0)
      this.options.onNotice?.(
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
    const { logs, workload, startNs } = this.watched;
    this.allowedAtMs = performance.now() + this.gapMs;
    this.publisher?.sendTelemetry((dropped) => ({
      format: TELEMETRY_FORMAT,
      drive: this.drive,
      workload,
      sequence: this.sequence++,
      final: isFinal,
      dropped,
      time: new Date().toISOString(),
      seconds: Math.round(atNs - startNs) / NS_PER_SECOND,
      ...logs.readFigures(),
      ...logs.readHealth(),
    }));
  }
}
