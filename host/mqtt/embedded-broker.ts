import { createServer, type Socket } from "node:net";
import { setTimeout } from "node:timers/promises";
import { listen, LOOPBACK } from "../listen";

const STANDARD_PORT = 1883;
/** For subscribers to be sent the last messages. */
const DRAIN_MS = 100;

export interface EmbeddedBroker {
  readonly url: string;
  close(): Promise<void>;
}

/** On loopback. Without a port, it takes MQTT's own, or any if that is in use. */
export async function startEmbeddedBroker(port: number | undefined): Promise<EmbeddedBroker> {
  const { Aedes } = await import("aedes");
  const broker = await Aedes.createBroker();
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
    broker.handle(socket);
  });
  const close = async (): Promise<void> => {
    if (sockets.size > 0) await setTimeout(DRAIN_MS);
    server.close();
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
  };
  try {
    const bound = await (port === undefined
      ? listen(server, STANDARD_PORT).catch(() => listen(server, 0))
      : listen(server, port));
    return { url: `mqtt://${LOOPBACK}:${bound}`, close };
  } catch (error) {
    await close();
    throw error;
  }
}
