import { KiB, MiB } from "../../sim/units";
import type { NvmeDriver } from "../driver/driver";
import { type Connection, type Dialogue, ROOM } from "../serve/connection";

// Fixed-newstyle negotiation, as the NBD project's proto.md has it.

export const MAX_PAYLOAD_BYTES = 32 * MiB;
/** Any offset and length is served, as a client that never asks for the sizes may assume. */
const MIN_BLOCK_BYTES = 1;
/** Whole blocks in either of the drive's formats, so the server need not read before it writes. */
const PREFERRED_BLOCK_BYTES = 4 * KiB;
const MAX_OPTION_BYTES = 8 * KiB;
const OPTION_MAGIC = "IHAVEOPT";
const REPLY_MAGIC = 0x3e889045565a9n;
const FIXED_NEWSTYLE = 1;
const NO_ZEROES = 2;
/** Flags at all, flush, FUA, trim, write zeroes, and several connections at once. */
const TRANSMISSION_FLAGS = 1 | (1 << 2) | (1 << 3) | (1 << 5) | (1 << 6) | (1 << 8);

const enum Option {
  exportName = 1,
  abort = 2,
  list = 3,
  info = 6,
  go = 7,
}

const enum Reply {
  acknowledged = 1,
  server = 2,
  info = 3,
  unsupported = 0x80000001,
  invalid = 0x80000003,
}

const enum Info {
  export = 0,
  blockSize = 3,
}

/** Big-endian numbers, each with its width in bytes. */
function pack(...fields: [value: number | bigint, bytes: 2 | 4 | 8][]): Buffer {
  return Buffer.concat(
    fields.map(([value, bytes]) => {
      const wide = Buffer.alloc(8);
      wide.writeBigUInt64BE(BigInt(value));
      return wide.subarray(8 - bytes);
    }),
  );
}

/** A name and a list of 16-bit requests, each after its length. */
function isInfoRequest(data: Buffer): boolean {
  const listAt = data.length < 6 ? Infinity : 4 + data.readUInt32BE(0);
  return listAt + 2 <= data.length && listAt + 2 + 2 * data.readUInt16BE(listAt) === data.length;
}

/** Returns whether requests follow. Any export name gives the one drive. */
export function* negotiate(connection: Connection, driver: NvmeDriver): Dialogue<boolean> {
  connection.send(
    Buffer.concat([Buffer.from(`NBDMAGIC${OPTION_MAGIC}`), pack([FIXED_NEWSTYLE | NO_ZEROES, 2])]),
  );
  const clientFlags = (yield 4).readUInt32BE(0);
  if ((clientFlags & ~(FIXED_NEWSTYLE | NO_ZEROES)) !== 0) return false;
  const description = pack([driver.capacityBytes, 8], [TRANSMISSION_FLAGS, 2]);
  for (;;) {
    yield ROOM;
    const header = yield 16;
    const [option, bytes] = [header.readUInt32BE(8), header.readUInt32BE(12)];
    if (header.toString("latin1", 0, 8) !== OPTION_MAGIC || bytes > MAX_OPTION_BYTES) return false;
    const data = yield bytes;
    const reply = (type: Reply, ...body: Buffer[]): void => {
      const bodyBytes = body.reduce((sum, piece) => sum + piece.length, 0);
      connection.send(
        Buffer.concat([pack([REPLY_MAGIC, 8], [option, 4], [type, 4], [bodyBytes, 4]), ...body]),
      );
    };
    const asksForInfo = option === Option.info || option === Option.go;
    if (option === Option.exportName) {
      connection.send(
        Buffer.concat(
          [description],
          description.length + ((clientFlags & NO_ZEROES) === 0 ? 124 : 0),
        ),
      );
      return true;
    } else if (option === Option.abort) {
      reply(Reply.acknowledged);
      return false;
    } else if (option === Option.list && bytes === 0) {
      reply(Reply.server, pack([0, 4]));
      reply(Reply.acknowledged);
    } else if (asksForInfo && isInfoRequest(data)) {
      reply(Reply.info, pack([Info.export, 2]), description);
      reply(
        Reply.info,
        pack(
          [Info.blockSize, 2],
          [MIN_BLOCK_BYTES, 4],
          [PREFERRED_BLOCK_BYTES, 4],
          [MAX_PAYLOAD_BYTES, 4],
        ),
      );
      reply(Reply.acknowledged);
      if (option === Option.go) return true;
    } else {
      reply(asksForInfo || option === Option.list ? Reply.invalid : Reply.unsupported);
    }
  }
}
