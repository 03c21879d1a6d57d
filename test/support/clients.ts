import { once } from "node:events";
import { connect } from "node:net";
import { serve } from "../../index";
import { startNandlab, until } from "./wait";

/** A socket whose bytes are asked for by length. A read gives undefined once the other end has closed. */
export class Wire {
  received = Buffer.alloc(0);
  isClosed = false;
  private wake = () => {};

  constructor(public socket) {
    socket.setNoDelay(true).on("error", () => {});
    socket.on("data", (chunk) => {
      this.received = Buffer.concat([this.received, chunk]);
      this.wake();
    });
    socket.on("close", () => {
      this.isClosed = true;
      this.wake();
    });
  }

  static async to(port) {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    return new Wire(socket);
  }

  async read(bytes) {
    while (this.received.length < bytes && !this.isClosed)
      await new Promise((resolve) => (this.wake = resolve));
    if (this.received.length < bytes) return undefined;
    const head = this.received.subarray(0, bytes);
    this.received = this.received.subarray(bytes);
    return head;
  }
}

export const NBD = { read: 0, write: 1, disconnect: 2, flush: 3, trim: 4, zero: 6 };

export function nbdRequest(type, offset = 0, bytes = 0, flags = 0) {
  const request = Buffer.alloc(28);
  request.writeUInt32BE(0x25609513);
  request.writeUInt16BE(flags, 4);
  request.writeUInt16BE(type, 6);
  request.writeBigUInt64BE(BigInt(offset), 16);
  request.writeUInt32BE(bytes, 24);
  return request;
}

/** One request at a time, but for `sendTogether`. */
export class NbdClient {
  constructor(
    public wire,
    public capacityBytes,
  ) {}

  static async to(port) {
    const wire = await Wire.to(port);
    await wire.read(18);
    wire.socket.write(
      Buffer.concat([
        Buffer.from([0, 0, 0, 3]),
        Buffer.from("IHAVEOPT"),
        Buffer.from([0, 0, 0, 1, 0, 0, 0, 0]),
      ]),
    );
    return new NbdClient(wire, Number((await wire.read(10)).readBigUInt64BE()));
  }

  /** The reply's errno, or undefined if the connection ended. */
  async send(type, offset?, bytes?, flags?, data = Buffer.alloc(0)) {
    this.wire.socket.write(Buffer.concat([nbdRequest(type, offset, bytes, flags), data]));
    return (await this.wire.read(16))?.readUInt32BE(4);
  }

  /** Requests that bring no data back, all in flight at once. Gives their errnos, as they come. */
  async sendTogether(requests) {
    this.wire.socket.write(
      Buffer.concat(
        requests.flatMap(({ type, offset, data }) =>
          [nbdRequest(type, offset, data.length)].concat(type === NBD.write ? [data] : []),
        ),
      ),
    );
    const replies = await this.wire.read(16 * requests.length);
    return requests.map((_, index) => replies.readUInt32BE(16 * index + 4));
  }

  write(offset, data, flags?) {
    return this.send(NBD.write, offset, data.length, flags, data);
  }

  async read(offset, bytes) {
    return (await this.send(NBD.read, offset, bytes)) || this.wire.read(bytes);
  }
}

/** Serves in this process for as long as `work` takes, and gives the report. */
export async function serving(options, work) {
  const stop = new AbortController();
  let working;
  const onReady = (ports) => {
    working = work(ports);
    working.then(
      () => stop.abort(),
      () => stop.abort(),
    );
  };
  const report = await serve({
    nbd: 0,
    nvmeTcp: 0,
    unpaced: true,
    ...options,
    onReady,
    signal: stop.signal,
  });
  await working;
  return report;
}

/** The command, once it is ready, with its ports. */
export async function startServer(...args) {
  const server = startNandlab(["serve", "--nbd", 0, "--nvme-tcp", 0, ...args]);
  const ready = () =>
    /^ready nvme-tcp=127.0.0.1:(\d+) nbd=127.0.0.1:(\d+)$/m.exec(server.stdout + server.stderr);
  await until(() => ready() || server.status !== undefined);
  if (!ready()) throw new Error(server.stderr);
  const stop = (signal = "SIGTERM") => server.child.kill(signal) && server.done;
  return Object.assign(server, { nvmeTcp: Number(ready()[1]), nbd: Number(ready()[2]), stop });
}
