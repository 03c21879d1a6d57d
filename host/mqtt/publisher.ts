import { setTimeout } from "node:timers/promises";
import type { MqttClient } from "mqtt";
import { Fifo } from "../../sim/fifo";
import type { BrokerAccess } from "./connection";

export const TELEMETRY_FORMAT = 1;
export const MOST_QUEUED = 20;
/** The client keeps these until they are acknowledged, across reconnections too. */
const MOST_IN_FLIGHT = 4;

export type DriveStatus = "running" | "done" | "failed" | "lost";

interface Message {
  readonly leaf: "telemetry" | "report" | "status";
  readonly text: string;
}

function statusText(drive: string, state: DriveStatus): string {
  return JSON.stringify({ format: TELEMETRY_FORMAT, drive, state });
}

/** One drive's topics, at QoS 1. While the broker is away, the oldest telemetry makes way for the newest. */
export class Publisher {
  dropped = 0;
  private readonly queue = new Fifo<Message>();
  private inFlight = 0;
  private state: DriveStatus = "running";
  private isStatusDue = true;
  private isClosing = false;

  private constructor(
    private readonly client: MqttClient,
    private readonly drive: string,
    private readonly root: string,
  ) {
    // A broker that has come back has either sent the will or forgotten everything.
    client.on("connect", () => {
      this.isStatusDue = true;
      this.pump();
    });
    this.pump();
  }

  /** `root` is the topic under which all of the drive's lie. */
  static async open(access: BrokerAccess, drive: string, root: string): Promise<Publisher> {
    const payload = Buffer.from(statusText(drive, "lost"));
    return new Publisher(
      await access.connect({ topic: `${root}/status`, payload, qos: 1, retain: true }),
      drive,
      root,
    );
  }

  get undelivered(): number {
    return this.queue.length + this.inFlight + Number(this.isStatusDue);
  }

  /** `compose` is told how many have been dropped, counting any that makes room for this one. */
  sendTelemetry(compose: (dropped: number) => object): void {
    if (this.queue.length >= MOST_QUEUED) {
      this.queue.shift();
      this.dropped++;
    }
    this.queue.push({ leaf: "telemetry", text: JSON.stringify(compose(this.dropped)) });
    this.pump();
  }

  /** Sends the report, if any, and then the last status. Returns how many messages never arrived. */
  async close(
    report: object | undefined,
    patienceMs: number,
    signal?: AbortSignal,
  ): Promise<number> {
    if (report !== undefined) this.queue.push({ leaf: "report", text: JSON.stringify(report) });
    this.state = report === undefined ? "failed" : "done";
    this.isStatusDue = this.isClosing = true;
    this.pump();
    const deadlineMs = performance.now() + patienceMs;
    while (this.undelivered > 0 && performance.now() < deadlineMs && signal?.aborted !== true)
      await setTimeout(5);
    const { undelivered } = this;
    await this.client.endAsync(undelivered > 0 || !this.client.connected);
    return undelivered;
  }

  private pump(): void {
    while (this.client.connected && this.inFlight < MOST_IN_FLIGHT) {
      const isStatusNext = this.isStatusDue && !(this.isClosing && this.queue.length > 0);
      const message: Message | undefined = isStatusNext
        ? { leaf: "status", text: statusText(this.drive, this.state) }
        : this.queue.shift();
      if (message === undefined) return;
      if (isStatusNext) this.isStatusDue = false;
      this.inFlight++;
      const flags = { qos: 1, retain: message.leaf !== "telemetry" } as const;
      this.client.publish(`${this.root}/${message.leaf}`, message.text, flags, (error) => {
        if (error) return;
        this.inFlight--;
        this.pump();
      });
    }
  }
}
