import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { unescape } from "node:querystring";
import { setTimeout } from "node:timers/promises";
import { listen, LOOPBACK } from "../../../host/listen";
import type { BrokerAccess } from "../../../host/mqtt/connection";
import { POLL_EVERY_MS, renderLivePage } from "../../../report/live-page";
import { InputError } from "../../../sim/errors";
import { History } from "./history";
import { viewOf } from "./view";

const USUAL_PORT = 8460;
/** Another site could point its own name at loopback, and would then be allowed to read the page. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;

export interface LivePage {
  readonly url: string;
  readonly history: History;
  close(): Promise<void>;
}

/** Serves a page of the drives under `prefix`, on loopback. Without a port, it takes the usual one or any other. */
export async function startLivePage(
  access: BrokerAccess,
  prefix: string,
  port: number | undefined,
): Promise<LivePage> {
  const [history, html] = [new History(), renderLivePage(access.shownUrl, prefix)];
  let askedAtMs = -Infinity;
  const answer = ({ url = "", headers }: IncomingMessage, response: ServerResponse): void => {
    const send = (status: number, type: string, text: string): void => {
      const content = {
        "Content-Type": `${type}; charset=utf-8`,
        "X-Content-Type-Options": "nosniff",
      };
      response.writeHead(status, { ...content, "Cache-Control": "no-store" }).end(text);
    };
    const [path, query] = url.split("?");
    if (!OWN_HOST.test(headers.host ?? "")) return send(403, "text/plain", "Open it as localhost.");
    if (path === "/") return send(200, "text/html", html);
    if (path !== "/view.json") return send(404, "text/plain", "There is only the page at /.");
    askedAtMs = performance.now();
    const isKnown = new URLSearchParams(query).get("after") === history.version;
    send(200, "application/json", JSON.stringify(isKnown ? null : viewOf(history)));
  };
  const server = createServer(answer);
  const client = await access.connect();
  const close = async (): Promise<void> => {
    // An open page gets one more look, so that it ends on the last sample.
    if (performance.now() - askedAtMs < 4 * POLL_EVERY_MS) await setTimeout(2 * POLL_EVERY_MS);
    server.close();
    server.closeAllConnections();
    await client.endAsync(true);
  };
  client.on("offline", () => (history.isConnected = false));
  client.on("connect", () => (history.isConnected = true));
  client.on("message", (topic, payload) => {
    const [name, leaf] = topic.split("/").slice(-2);
    history.take(unescape(name), leaf, payload);
  });
  try {
    const topics = ["status", "telemetry"].map((leaf) => `${prefix}/+/${leaf}`);
    await client.subscribeAsync(topics, { qos: 1 }).catch(() => {
      throw new InputError(
        "the broker refused the subscription. Check the user's rights to the topics.",
      );
    });
    const bound = await (port === undefined
      ? listen(server, USUAL_PORT).catch(() => listen(server, 0))
      : listen(server, port));
    return { url: `http://${LOOPBACK}:${bound}/`, history, close };
  } catch (error) {
    await close();
    throw error;
  }
}
