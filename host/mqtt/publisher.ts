import { setTimeout } from "node:timers/promises";
import type { MqttClient } from "mqtt";
import { Fifo } from "../../sim/fifo";
import type { BrokerAccess } from "./connection";
import { Courier, MOST_IN_FLIGHT } from "./courier";

export const TELEMETRY_FORMAT = 1;
export const MOST_QUEUED = 20;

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
  private readonly courier: Courier;
  private refusedAtEnd = 0;
  private state: DriveStatus = "running";
  private isStatusDue = true;
  private isClosing = false;

  private constructor(
    private readonly client: MqttClient,
    private readonly drive: string,
    private readonly root: string,
    private readonly onNotice: ((text: string) => void) | undefined,
  ) {
    this.courier = new Courier(client, onNotice);
    // A broker that has come back has either sent the will or forgotten everything.
    client.on("connect", () => {
      this.isStatusDue = true;
      this.pump();
    });
    this.pump();
  }

  /** `root` is the topic under which all of the drive's lie. */
  static async open(
    access: BrokerAccess,
    drive: string,
    root: string,
    onNotice?: (text: string) => void,
  ): Promise<Publisher> {
    const payload = Buffer.from(statusText(drive, "lost"));
    return new Publisher(
      await access.connect({ topic: `${root}/status`, payload, qos: 1, retain: true }),
      drive,
      root,
      onNotice,
    );
  }

  private get waiting(): number {
    return this.queue.length + this.courier.waiting + Number(this.isStatusDue);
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
    while (this.waiting > 0 && performance.now() < deadlineMs && signal?.aborted !== true)
      await setTimeout(5);
    const { waiting, refusedAtEnd } = this;
    if (waiting > 0 && report !== undefined && signal?.aborted !== true)
      this.onNotice?.(
        "The broker did not take the last messages in time. --mqtt-wait gives it longer.",
      );
    await this.client.endAsync(waiting > 0 || !this.client.connected);
    return waiting + refusedAtEnd;
  }

  private pump(): void {
    const { courier } = this;
    while (courier.isConnected && courier.waiting < MOST_IN_FLIGHT) {
      const isStatusNext = this.isStatusDue && !(this.isClosing && this.queue.length > 0);
      const message: Message | undefined = isStatusNext
        ? { leaf: "status", text: statusText(this.drive, this.state) }
        : this.queue.shift();
      if (message === undefined) return;
      if (isStatusNext) this.isStatusDue = false;
      const { leaf, text } = message;
      const letter = { topic: `${this.root}/${leaf}`, text, retain: leaf !== "telemetry" };
      courier.send(letter, (isDelivered) => {
        if (!isDelivered && this.isClosing) this.refusedAtEnd++;
        else if (!isDelivered && leaf === "telemetry") this.dropped++;
        this.pump();
      });
    }
  }
}
