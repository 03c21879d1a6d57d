import { once } from "node:events";
import { parsePort } from "../../host/listen";
import { BrokerAccess } from "../../host/mqtt/connection";
import { startLivePage } from "../../rig/instruments/live/live-server";
import { withBroker } from "../../rig/instruments/telemetry";
import { InputError, locate } from "../../sim/errors";
import type { RunOptions, TelemetryOptions } from "../options";
import { resolveTelemetry } from "../run/resolve-telemetry";

export interface WatchOptions
  extends
    Pick<TelemetryOptions, "mqtt" | "mqttPrefix" | "mqttCa" | "mqttCert" | "mqttKey">,
    Pick<RunOptions, "onNotice"> {
  /** The page's, on loopback; 0 is any that is free. Default 8460, or any if that is taken. */
  readonly port?: number | string;
  /** Called with the page's address, once it is served. */
  readonly onReady?: (url: string) => void;
  /** Ends the watch. */
  readonly signal: AbortSignal;
}

export interface WatchReport {
  readonly format: 1;
  /** Those that it still remembered, each as it was last heard. */
  readonly drives: readonly { readonly name: string; readonly state: string }[];
  readonly messages: { readonly used: number; readonly passedOver: number };
}

export async function watch(options: WatchOptions): Promise<WatchReport> {
  const { signal, port: typed } = options;
  const plan = options.mqtt === undefined ? undefined : resolveTelemetry(options);
  if (plan === undefined) throw new InputError("watch needs a broker. Add --mqtt URL.");
  const port = typed === undefined ? undefined : locate("--port", () => parsePort(typed));
  return withBroker(plan, options, async ({ url, tls, prefix }) => {
    const page = await startLivePage(new BrokerAccess(url, tls), prefix, port);
    try {
      options.onReady?.(page.url);
      if (!signal.aborted) await once(signal, "abort");
      const { drives, messages } = page.history;
      return {
        format: 1,
        drives: [...drives.values()].map(({ name, state }) => ({ name, state })),
        messages,
      };
    } finally {
      await page.close();
    }
  });
}
