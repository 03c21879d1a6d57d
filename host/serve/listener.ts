import { createServer, type Server } from "node:net";
import { MiB } from "../../sim/units";
import { listen } from "../listen";
import { Connection, type Dialogue } from "./connection";
import type { ClockKeeper } from "./served-drive";

const MOST_CONNECTIONS = 1024;
const MOST_HELD_BYTES = 192 * MiB;
const HANDSHAKE_MS = 30_000;

/** A port and its connections. When they are too many or hold too much, the most idle makes way. */
export class Listener {
  private readonly connections = new Set<Connection>();
  private readonly server: Server;

  constructor(keeper: ClockKeeper, converse: (connection: Connection) => Dialogue) {
    this.server = createServer({ allowHalfOpen: true }, (socket) => {
      const connection = new Connection(socket, keeper, () => this.limitMemory());
      const timer = setTimeout(() => connection.isEstablished || connection.drop(), HANDSHAKE_MS);
      this.connections.add(connection);
      socket.on("close", () => {
        clearTimeout(timer);
        this.connections.delete(connection);
      });
      connection.start(converse(connection));
      if (this.connections.size > MOST_CONNECTIONS) this.dropIdlest((one) => !one.isEstablished);
    });
  }

  listen(port: number, address: string): Promise<number> {
    return listen(this.server, port, address);
  }

  close(): void {
    this.server.close();
    for (const connection of this.connections) connection.drop();
  }

  private limitMemory(): void {
    const heldBytes = (): number =>
      [...this.connections].reduce((sum, one) => sum + one.heldBytes, 0);
    while (heldBytes() > MOST_HELD_BYTES)
      this.dropIdlest((one) => one.heldBytes > MOST_HELD_BYTES / this.connections.size / 2);
  }

  private dropIdlest(isCandidate: (connection: Connection) => boolean): void {
    const idlest = [...this.connections]
      .filter(isCandidate)
      .reduce((a, b) => (b.progressMs < a.progressMs ? b : a));
    this.connections.delete(idlest);
    idlest.drop();
  }
}
