import type { MqttClient } from "mqtt";
import { printable } from "../../sim/errors";
import { countOf } from "../../sim/units";
import { isAboutSize, SIZE_ADVICE } from "./connection";

export const MOST_IN_FLIGHT = 4;
/** An MQTT 3.1.1 broker can refuse a message only by hanging up. So many times in a row is no accident. */
const HANG_UPS_OF_A_REFUSAL = 3;

export interface Letter {
  readonly topic: string;
  readonly text: string;
  readonly retain: boolean;
}

interface Pending extends Letter {
  readonly bytes: number;
  readonly onDone: (isDelivered: boolean) => void;
  hangUps: number;
}

/**
 * Publishes in order at QoS 1, across reconnections. A message that the broker will not take is
 * given up with a notice, where the client alone would send it for ever and hold up all others.
 */
export class Courier {
  isConnected = true;
  /** The first `inFlight` have been sent. */
  private readonly pending: Pending[] = [];
  private inFlight = 0;
  /** Counts lost connections, so that what was sent on one is not heard of on the next. */
  private epoch = 0;
  private complaint: Error | undefined = undefined;
  private largestTakenBytes = 0;
  /** Samples of this size are not tried, as every hang-up has the broker announce the will. */
  private hopelessBytes = Infinity;
  private readonly noticed = new Set<string>();

  constructor(
    private readonly client: MqttClient,
    private readonly onNotice: (text: string) => void = () => {},
  ) {
    client.on("connect", () => {
      this.isConnected = true;
      this.complaint = undefined;
      this.pump();
    });
    client.on("error", (error) => (this.complaint ??= error));
    client.on("disconnect", ({ reasonCode: code }) => {
      this.complaint = Object.assign(new Error(`reason code ${code}`), { code });
    });
    client.on("close", () => this.connectionLost());
  }

  get waiting(): number {
    return this.pending.length;
  }

  /** `onDone` is not called while the broker is away. */
  send(letter: Letter, onDone: Pending["onDone"]): void {
    const bytes = Buffer.byteLength(letter.topic) + Buffer.byteLength(letter.text);
    this.pending.push({ ...letter, bytes, onDone, hangUps: 0 });
    this.pump();
  }

  /** Settles once the broker has taken or refused it. */
  sendAsync(letter: Letter): Promise<boolean> {
    return new Promise((resolve) => this.send(letter, resolve));
  }

  private get window(): number {
    // A message under suspicion goes alone, so that the next hang-up can only be its own.
    if (this.pending[0].hangUps > 0) return 1;
    return Math.min(MOST_IN_FLIGHT, this.client.serverProperties?.receiveMaximum ?? Infinity);
  }

  private pump(): void {
    const { pending, epoch } = this;
    while (this.isConnected && this.inFlight < pending.length && this.inFlight < this.window) {
      const message = pending[this.inFlight++];
      const { topic, text, retain } = message;
      const settle = (isDelivered: boolean): void => {
        if (epoch !== this.epoch) return;
        pending.splice(pending.indexOf(message), 1);
        this.inFlight--;
        message.onDone(isDelivered);
        this.pump();
      };
      if (!retain && message.bytes >= this.hopelessBytes) queueMicrotask(() => settle(false));
      else
        this.client.publish(topic, text, { qos: 1, retain }, (error) => {
          if (!error) this.largestTakenBytes = Math.max(this.largestTakenBytes, message.bytes);
          else if (epoch === this.epoch) this.noticeRefusal(message, error);
          settle(!error);
        });
    }
  }

  private connectionLost(): void {
    const { client, pending } = this;
    const suspect = this.inFlight > 0 ? pending[0] : undefined;
    if (!this.isConnected) {
      // It is down, not choosy, and may come back with other limits.
      this.hopelessBytes = Infinity;
      if (pending.length > 0) pending[0].hangUps = 0;
    }
    this.isConnected = false;
    this.inFlight = 0;
    this.epoch++;
    // Sessions are clean, so these can go again as new messages.
    for (const id of Object.keys(client.outgoing)) client.removeOutgoingMessage(Number(id));
    if (suspect === undefined || client.disconnecting) return;
    if (++suspect.hangUps < HANG_UPS_OF_A_REFUSAL) return;
    if (suspect.bytes > this.largestTakenBytes)
      this.hopelessBytes = Math.min(this.hopelessBytes, suspect.bytes);
    this.noticeRefusal(suspect, undefined);
    pending.shift();
    suspect.onDone(false);
  }

  /** Once for each kind of message. With no `error`, the broker kept hanging up. */
  private noticeRefusal({ topic, bytes }: Pending, error: Error | undefined): void {
    const kind = topic.slice(topic.lastIndexOf("/"));
    if (this.noticed.has(kind)) return;
    this.noticed.add(kind);
    const message = `a message of ${countOf(bytes, "byte")} on ${printable(topic)}`;
    const limitBytes = this.client.serverProperties?.maximumPacketSize;
    if (isAboutSize(error ?? this.complaint)) {
      const limit = bytes + 8 > (limitBytes ?? Infinity) ? `of ${limitBytes} bytes` : "on size";
      this.onNotice(
        `The broker refuses ${message}, which is over its limit ${limit}. ${SIZE_ADVICE}`,
      );
    } else if (error === undefined && bytes > this.largestTakenBytes) {
      this.onNotice(
        `The broker hangs up on ${message}, which is probably over its limit on packet size. ${SIZE_ADVICE} If that is not it, check the user's rights to the topic.`,
      );
    } else {
      const cause = printable(error?.message ?? "it hangs up");
      this.onNotice(
        `The broker refuses ${message} (${cause}). Check the user's rights to the topic.`,
      );
    }
  }
}
