import { once } from "node:events";
import { unescape } from "node:querystring";
import { setTimeout } from "node:timers/promises";
import { BrokerAccess } from "../../host/mqtt/connection";
import { Courier } from "../../host/mqtt/courier";
import { topicLevel } from "../../host/mqtt/topics";
import { withBroker } from "../../rig/instruments/telemetry";
import { InputError } from "../../sim/errors";
import { numberOption } from "../options";
import { resolveTelemetry } from "../run/resolve-telemetry";
import { LEAST_POPULATION } from "./labels";
import { LiveScores } from "./live-scores";
import { contaminationOf } from "./score";
import type { FleetWatchOptions, FleetWatchReport } from "./types";

const SCORE_EVERY_MS = 500;
/** Long enough for a fleet to have reported, as every class is small at first. */
const NOTICES_EVERY_MS = 30_000;
const LAST_ALERTS_MS = 2000;

export async function fleetWatch(options: FleetWatchOptions): Promise<FleetWatchReport> {
  const { signal } = options;
  const plan = options.mqtt === undefined ? undefined : resolveTelemetry(options);
  if (plan === undefined) throw new InputError("fleet watch needs a broker. Add --mqtt URL.");
  const live = new LiveScores(
    contaminationOf(options),
    numberOption("--min-drives", options.minDrives ?? LEAST_POPULATION, [3, 100_000]),
  );
  return withBroker(plan, options, async ({ url, tls, prefix }) => {
    const client = await new BrokerAccess(url, tls).connect();
    const courier = new Courier(client, options.onNotice);
    const announce = (): Promise<unknown>[] =>
      live.update().map((alert) => {
        options.onAlert?.(alert);
        const topic = `${prefix}/${topicLevel(alert.drive)}/alert`;
        return courier.sendAsync({ topic, text: JSON.stringify(alert), retain: true });
      });
    const timer = setInterval(announce, SCORE_EVERY_MS);
    let told: string[] = [];
    const tell = (): void => {
      const notices = live.notices();
      for (const notice of notices) if (!told.includes(notice)) options.onNotice?.(notice);
      told = notices;
    };
    const noticeTimer = setInterval(tell, NOTICES_EVERY_MS);
    client.on("offline", () =>
      options.onNotice?.("The broker has gone away. Waiting for it to come back."),
    );
    client.on("message", (topic, payload) => {
      const drive = unescape(topic.split("/").at(-2) ?? "");
      if (drive === "" || drive.length > 1000) live.messages.malformed++;
      else live.take(drive, payload);
    });
    try {
      await client.subscribeAsync(`${prefix}/+/telemetry`, { qos: 1 }).catch(() => {
        throw new InputError(
          "the broker refused the subscription. Check the user's rights to the topics.",
        );
      });
      options.onReady?.();
      if (!signal.aborted) await once(signal, "abort");
      tell();
      await Promise.race([
        Promise.all(announce()),
        setTimeout(LAST_ALERTS_MS, undefined, { ref: false }),
      ]);
      return {
        format: 1,
        drives: live.latest.size,
        messages: live.messages,
        alerts: [...live.standing.values()],
      };
    } finally {
      clearInterval(timer);
      clearInterval(noticeTimer);
      await client.endAsync(true);
    }
  });
}
