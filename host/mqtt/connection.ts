import { randomBytes } from "node:crypto";
import { unescape } from "node:querystring";
import type * as Mqtt from "mqtt";
import { InputError, printable } from "../../sim/errors";
import { MiB } from "../../sim/units";
import { readSmallFile } from "../files/access";

const CONNECT_WITHIN_MS = 6000;
const RECONNECT_EVERY_MS = 500;
const PROTOCOLS = ["mqtt:", "mqtts:", "ws:", "wss:"];
/** CONNACK's codes for a wrong user or password, and for not being authorised, in 3.1.1 and in 5. */
const REFUSED_CREDENTIALS = [4, 5, 0x86, 0x87];
const UNSUPPORTED_VERSION = [1, 0x84];
const PACKET_TOO_LARGE = 0x95;
/** CONNACK's codes, in MQTT 5, for a will that the broker cannot keep. */
const LACKS: Readonly<Record<string, string>> = { 0x9a: "retained messages", 0x9b: "QoS 1" };
const HUNG_UP = "it hung up";

export const SIZE_ADVICE = "Raise the limit: in Mosquitto, max_packet_size or message_size_limit.";

type Failure = Error & { code?: number | string; syscall?: string };
type Will = Mqtt.IClientOptions["will"];

/**
 * The broker's word in MQTT 5, or the client's for a limit that the broker has announced.
 * Mosquitto also puts that code in a PUBACK, where the client knows it only as an invalid one.
 */
export function isAboutSize(error: Failure | undefined): boolean {
  return (
    error?.code === PACKET_TOO_LARGE ||
    /Maximum Packet Size|Invalid puback reason code/.test(error?.message ?? "")
  );
}

/** Paths of PEM files. */
export interface TlsFiles {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** A broker's address and how to get in. Only `shownUrl` may ever be printed. */
export class BrokerAccess {
  readonly shownUrl: string;
  private readonly options: Mqtt.IClientOptions;

  constructor(text: string, tls: TlsFiles) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    // An @ past the host means that a password's / or # has been taken for the host's end.
    if (
      !url?.hostname ||
      !PROTOCOLS.includes(url.protocol) ||
      `${url.pathname}${url.search}${url.hash}`.includes("@")
    ) {
      throw new InputError(
        "--mqtt takes embedded, or a URL such as mqtt://127.0.0.1:1883 or mqtts://HOST:8883.",
      );
    }
    const files = Object.entries(tls).filter(([, path]) => path !== undefined);
    if (files.length > 0 && !url.protocol.endsWith("s:")) {
      throw new InputError("certificates are for TLS. Start the URL with mqtts:// or wss://.");
    }
    this.shownUrl = `${url.protocol}//${url.host}`;
    const decoded = (part: string): string | undefined =>
      part === "" ? undefined : unescape(part);
    const isWebSocket = url.protocol.startsWith("ws");
    this.options = {
      ...Object.fromEntries(files.map(([name, path]) => [name, readSmallFile(path, MiB)])),
      protocol: url.protocol.slice(0, -1) as Mqtt.IClientOptions["protocol"],
      // The client makes a URL again for a WebSocket, and there an IPv6 address needs its brackets.
      host: isWebSocket ? url.hostname : url.hostname.replace(/^\[(.*)\]$/, "$1"),
      port: url.port === "" ? undefined : Number(url.port),
      path: isWebSocket ? url.pathname + url.search : undefined,
      username: decoded(url.username) ?? (process.env.NANDLAB_MQTT_USER || undefined),
      password: decoded(url.password) ?? (process.env.NANDLAB_MQTT_PASSWORD || undefined),
    };
    if (this.options.password !== undefined && this.options.username === undefined) {
      throw new InputError("MQTT takes no password without a user. Set NANDLAB_MQTT_USER too.");
    }
  }

  /**
   * Fails if the broker is no use now. After that the client reconnects for as long as it takes.
   * MQTT 5 comes first, as a 3.1.1 broker may acknowledge a message that it throws away.
   */
  async connect(will?: Will): Promise<Mqtt.MqttClient> {
    const deadlineMs = performance.now() + CONNECT_WITHIN_MS;
    let failure: Failure | undefined;
    for (const version of [5, 4] as const) {
      try {
        return await this.attempt(version, will, deadlineMs);
      } catch (error) {
        failure = error as Failure;
      }
      // Brokers turn MQTT 5 down in many ways. Only its own codes show that it was understood.
      const isFinal = [0x86, 0x87, PACKET_TOO_LARGE, 0x9a, 0x9b].includes(failure.code as number);
      if (isFinal || performance.now() >= deadlineMs - RECONNECT_EVERY_MS) break;
    }
    const advice = (await this.isWillRefused(failure as Failure, will, deadlineMs))
      ? `the broker takes a connection, but not with the drive's status as its will. That is probably over its limit on packet size. ${SIZE_ADVICE} If that is not it, check that it allows QoS 1 and retained messages.`
      : explain(failure as Failure);
    throw new InputError(`${this.shownUrl}: ${advice}`);
  }

  /** A broker hangs up on a CONNECT that is too large, just as another kind of server would. */
  private async isWillRefused(failure: Failure, will: Will, deadlineMs: number): Promise<boolean> {
    if (will === undefined || (failure.message !== HUNG_UP && failure.code !== "ECONNRESET"))
      return false;
    const client = await this.attempt(4, undefined, deadlineMs).catch(() => {});
    await client?.endAsync(true);
    return client !== undefined;
  }

  private async attempt(version: 4 | 5, will: Will, deadlineMs: number): Promise<Mqtt.MqttClient> {
    const client = (require("mqtt") as typeof Mqtt).connect({
      ...this.options,
      protocolVersion: version,
      will,
      clientId: `nandlab${randomBytes(8).toString("hex")}`,
      connectTimeout: Math.max(1, deadlineMs - performance.now()),
      reconnectPeriod: RECONNECT_EVERY_MS,
      reconnectOnConnackError: true,
    });
    try {
      await new Promise((resolve, reject) => {
        client.on("error", reject).once("connect", resolve);
        client.once("close", () => reject(new Error(HUNG_UP)));
        // The client passes over errors with no code, such as a WebSocket's HTTP status.
        client.stream.on("error", reject);
      });
    } catch (error) {
      client.end(true);
      throw error;
    }
    client.options.connectTimeout = CONNECT_WITHIN_MS;
    // The broker that comes back may be an older one.
    return client.on("error", ({ code }: Failure) => {
      if (UNSUPPORTED_VERSION.includes(code as number)) client.options.protocolVersion = 4;
    });
  }
}

function explain(failure: Failure): string {
  const { code, message, syscall } = failure;
  if (REFUSED_CREDENTIALS.includes(code as number)) {
    return "the broker refused the user or password. Check NANDLAB_MQTT_USER and NANDLAB_MQTT_PASSWORD.";
  }
  if (String(code) in LACKS)
    return `the broker does not allow ${LACKS[String(code)]}, which telemetry needs.`;
  if (isAboutSize(failure))
    return `even the drive's status is over the broker's limit on size. ${SIZE_ADVICE}`;
  const cause = printable(message.split("\n")[0] || String(code));
  // A system call's message has the host's name in it, which could be anything.
  if ((syscall === undefined && /cert/i.test(cause)) || /^ERR_OSSL/.test(String(code)))
    return `TLS failed (${cause}). Check --mqtt-ca, --mqtt-cert and --mqtt-key.`;
  return `no MQTT broker could be reached (${cause}). Check the address and protocol, or use --mqtt embedded.`;
}
