import { randomBytes } from "node:crypto";
import { unescape } from "node:querystring";
import type * as Mqtt from "mqtt";
import { InputError, printable } from "../../sim/errors";
import { MiB } from "../../sim/units";
import { readSmallFile } from "../files/access";

const CONNECT_WITHIN_MS = 6000;
const RECONNECT_EVERY_MS = 500;
const PROTOCOLS = ["mqtt:", "mqtts:", "ws:", "wss:"];
/** CONNACK's codes for a wrong user or password, and for not being authorised. */
const REFUSED_CREDENTIALS = [4, 5];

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
    this.options = {
      ...Object.fromEntries(files.map(([name, path]) => [name, readSmallFile(path, MiB)])),
      protocol: url.protocol.slice(0, -1) as Mqtt.IClientOptions["protocol"],
      host: url.hostname.replace(/^\[(.*)\]$/, "$1"),
      port: url.port === "" ? undefined : Number(url.port),
      path: url.protocol.startsWith("ws") ? url.pathname + url.search : undefined,
      username: decoded(url.username) ?? (process.env.NANDLAB_MQTT_USER || undefined),
      password: decoded(url.password) ?? (process.env.NANDLAB_MQTT_PASSWORD || undefined),
    };
    if (this.options.password !== undefined && this.options.username === undefined) {
      throw new InputError("MQTT takes no password without a user. Set NANDLAB_MQTT_USER too.");
    }
  }

  /** Fails if the first attempt does. After that the client reconnects for as long as it takes. */
  async connect(will?: Mqtt.IClientOptions["will"]): Promise<Mqtt.MqttClient> {
    let client: Mqtt.MqttClient | undefined;
    try {
      const opened = (client = (require("mqtt") as typeof Mqtt).connect({
        ...this.options,
        will,
        clientId: `nandlab${randomBytes(8).toString("hex")}`,
        connectTimeout: CONNECT_WITHIN_MS,
        reconnectPeriod: RECONNECT_EVERY_MS,
        reconnectOnConnackError: true,
      }));
      return await new Promise((resolve, reject) => {
        opened.on("error", reject).once("connect", () => resolve(opened));
        opened.once("close", () => reject(new Error("it hung up")));
      });
    } catch (error) {
      client?.end(true);
      throw new InputError(`${this.shownUrl}: ${explain(error as Error)}`);
    }
  }
}

function explain({ code, message }: Error & { code?: number | string }): string {
  if (REFUSED_CREDENTIALS.includes(code as number)) {
    return "the broker refused the user or password. Check NANDLAB_MQTT_USER and NANDLAB_MQTT_PASSWORD.";
  }
  const cause = printable(message.split("\n")[0] || String(code));
  if (/cert/i.test(cause))
    return `TLS failed (${cause}). Check --mqtt-ca, --mqtt-cert and --mqtt-key.`;
  return `no MQTT broker could be reached (${cause}). Check the address and protocol, or use --mqtt embedded.`;
}
