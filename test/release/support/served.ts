import { once } from "node:events";
import { connect } from "node:net";
import { nandlab } from "./subject";

const NBD = { read: 0, write: 1, flush: 3, trim: 4 };
const PIECE_BYTES = 128 * 1024;

/** The least of NBD: fixed newstyle, NBD_OPT_EXPORT_NAME, and one request at a time. */
async function openDisk(socket) {
  const incoming = socket[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  const take = async (bytes) => {
    while (held.length < bytes) {
      const { value, done } = await incoming.next();
      if (done) throw new Error("the NBD server hung up");
      held = Buffer.concat([held, value]);
    }
    const taken = held.subarray(0, bytes);
    held = held.subarray(bytes);
    return taken;
  };
  const request = async (type, offset, bytes, data = Buffer.alloc(0)) => {
    const header = Buffer.alloc(28);
    header.writeUInt32BE(0x25609513, 0);
    header.writeUInt16BE(type, 6);
    header.writeBigUInt64BE(BigInt(offset), 16);
    header.writeUInt32BE(bytes, 24);
    socket.write(Buffer.concat([header, data]));
    const error = (await take(16)).readUInt32BE(4);
    if (error !== 0) throw new Error(`NBD command ${type} at ${offset} failed with ${error}`);
    return take(type === NBD.read ? bytes : 0);
  };
  await take(18);
  socket.write(Buffer.from("\0\0\0\x03IHAVEOPT\0\0\0\x01\0\0\0\0", "latin1"));
  const bytes = Number((await take(10)).readBigUInt64BE(0));
  return {
    bytes,
    write: (offset, data) => request(NBD.write, offset, data.length, data),
    trim: (offset, length) => request(NBD.trim, offset, length),
    flush: () => request(NBD.flush, 0, 0),
    readAll: async () => {
      const pieces = [];
      for (let at = 0; at < bytes; at += PIECE_BYTES)
        pieces.push(await request(NBD.read, at, Math.min(PIECE_BYTES, bytes - at)));
      return Buffer.concat(pieces);
    },
  };
}

/** Serves a drive for as long as `use` has it, and gives what that returned, and the report. */
export async function withDisk(options, use) {
  const stop = new AbortController();
  let onReady;
  const ready = new Promise((resolve) => (onReady = resolve));
  const served = nandlab.serve({ ...options, nbd: 0, unpaced: true, signal: stop.signal, onReady });
  const { nbd } = await Promise.race([ready, served]);
  const socket = connect({ port: nbd, host: "127.0.0.1", noDelay: true });
  let result;
  try {
    await once(socket, "connect");
    result = await use(await openDisk(socket));
  } finally {
    socket.destroy();
    stop.abort();
    await served;
  }
  return { result, report: await served };
}
