import { parsePort } from "../../host/listen";
import type { TlsFiles } from "../../host/mqtt/connection";
import { checkPrefix } from "../../host/mqtt/topics";
import type { TelemetryPlan } from "../../rig/instruments/telemetry";
import { InputError, locate } from "../../sim/errors";
import { NS_PER_MS, NUMBER, TIME } from "../../sim/units";
import { numberOption, type TelemetryOptions } from "../options";

const EMBEDDED = /^embedded(?::(.*))?$/i;

export function tlsFilesOf({ mqttCa, mqttCert, mqttKey }: TelemetryOptions): TlsFiles {
  return { ca: mqttCa, cert: mqttCert, key: mqttKey };
}

/** Undefined without a broker. */
export function resolveTelemetry(options: TelemetryOptions): TelemetryPlan | undefined {
  const { mqttInterval, mqttRate, mqttWait, mqttLinger } = options;
  const isLive = options.live === true;
  const url = options.mqtt ?? (isLive ? "embedded" : undefined);
  if (url === undefined) {
    if (
      !Object.entries(options).some(
        ([key, value]) => /^(mqtt|driveName)/.test(key) && value !== undefined,
      )
    )
      return undefined;
    throw new InputError(
      "--drive-name and the --mqtt-... flags are for telemetry. Add --mqtt URL, or --mqtt embedded.",
    );
  }
  const [isEmbedded, port] = EMBEDDED.exec(url) ?? [];
  if (isEmbedded === undefined && mqttLinger !== undefined) {
    throw new InputError(
      "--mqtt-linger is for --mqtt embedded. Another broker keeps the report by itself.",
    );
  }
  const embedded = {
    lingerMs: numberOption("--mqtt-linger", mqttLinger ?? "0s", ["0s", "24h"], TIME) / NS_PER_MS,
    lingerText: mqttLinger,
    port: port === undefined ? undefined : locate("--mqtt", () => parsePort(port)),
  };
  return {
    url,
    isLive,
    tls: tlsFilesOf(options),
    embedded: isEmbedded === undefined ? undefined : embedded,
    prefix: checkPrefix(options.mqttPrefix ?? "nandlab"),
    drive: options.driveName ?? "drive0",
    intervalNs: numberOption("--mqtt-interval", mqttInterval ?? "10ms", ["1us", "24h"], TIME),
    gapMs: 1000 / numberOption("--mqtt-rate", mqttRate ?? 10, [0.001, 1000], NUMBER),
    patienceMs: numberOption("--mqtt-wait", mqttWait ?? "30s", ["100ms", "24h"], TIME) / NS_PER_MS,
  };
}
