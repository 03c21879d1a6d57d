import { IoOpcode, Status } from "../../nvme/constants";
import { joinDwords } from "../../nvme/entries";
import { RequestMeter } from "../driver/request-meter";
import { type Connection, type Dialogue, ROOM } from "../serve/connection";
import type { ServedDrive } from "../serve/served-drive";
import { Op } from "../workloads/workload";
import { ByteDrive } from "./byte-drive";
import { MAX_PAYLOAD_BYTES, negotiate } from "./handshake";

const REQUEST_MAGIC = 0x25609513;
const REPLY_MAGIC = 0x67446698;
const REQUEST_BYTES = 28;
const REPLY_BYTES = 16;
const FUA = 1;
const NO_HOLE = 2;

const enum Type {
  read = 0,
  write = 1,
  disconnect = 2,
  flush = 3,
  trim = 4,
  writeZeroes = 6,
}

const enum Errno {
  none = 0,
  io = 5,
  invalid = 22,
  noSpace = 28,
}

const COMMANDS = new Map<number, { opcode: IoOpcode; op: Op }>([
  [Type.read, { opcode: IoOpcode.read, op: Op.read }],
  [Type.write, { opcode: IoOpcode.write, op: Op.write }],
  [Type.flush, { opcode: IoOpcode.flush, op: Op.flush }],
  [Type.trim, { opcode: IoOpcode.datasetManagement, op: Op.trim }],
  [Type.writeZeroes, { opcode: IoOpcode.writeZeroes, op: Op.trim }],
]);

/** `reply` has room for the header, before any data. */
function sendReply(connection: Connection, request: Buffer, reply: Buffer, error: Errno): void {
  reply.writeUInt32BE(REPLY_MAGIC, 0);
  reply.writeUInt32BE(error, 4);
  reply.writeInt32BE(request.readInt32BE(8), 8);
  reply.writeInt32BE(request.readInt32BE(12), 12);
  connection.send(error === Errno.none ? reply : reply.subarray(0, REPLY_BYTES));
}

/** Turns NBD requests into NVMe commands, and answers with simple replies. */
export class NbdServer {
  readonly meter = new RequestMeter();
  private readonly byteDrive: ByteDrive;

  constructor(private readonly drive: ServedDrive) {
    this.byteDrive = new ByteDrive(drive);
  }

  *converse(connection: Connection): Dialogue {
    connection.isEstablished = yield* negotiate(connection, this.drive.driver);
    while (connection.isEstablished) {
      yield ROOM;
      const request = yield REQUEST_BYTES;
      const [type, bytes] = [request.readUInt16BE(6), request.readUInt32BE(24)];
      if (request.readUInt32BE(0) !== REQUEST_MAGIC || type === Type.disconnect) return;
      if (type === Type.write && bytes > MAX_PAYLOAD_BYTES) return;
      this.execute(connection, request, type === Type.write ? yield bytes : undefined);
    }
  }

  private execute(connection: Connection, request: Buffer, payload: Buffer | undefined): void {
    const { drive } = this;
    const [flags, type] = [request.readUInt16BE(4), request.readUInt16BE(6)];
    const offsetBytes = joinDwords(request.readInt32BE(20), request.readInt32BE(16));
    const bytes = request.readUInt32BE(24);
    const command = COMMANDS.get(type);
    const refusal = this.refusalOf(type, flags, offsetBytes, bytes);
    if (command === undefined || refusal !== Errno.none || (bytes === 0 && type !== Type.flush)) {
      return sendReply(connection, request, Buffer.allocUnsafe(REPLY_BYTES), refusal);
    }
    const reply = Buffer.allocUnsafe(REPLY_BYTES + (type === Type.read ? bytes : 0));
    const data = type === Type.read ? reply.subarray(REPLY_BYTES) : payload;
    const isForced = (flags & FUA) !== 0 && type !== Type.read;
    const measured = drive.measure(this.meter, command.op, bytes);
    connection.hold(data?.length ?? 0);
    this.byteDrive.submit(
      { opcode: command.opcode, offsetBytes, bytes, isForced, data },
      (status) => {
        const isOutOfRoom = status === Status.writeToReadOnlyRange || status === Status.writeFault;
        measured(status);
        sendReply(
          connection,
          request,
          reply,
          status === Status.success ? Errno.none : isOutOfRoom ? Errno.noSpace : Errno.io,
        );
        connection.release(data?.length ?? 0);
      },
    );
  }

  private refusalOf(type: number, flags: number, offsetBytes: number, bytes: number): Errno {
    const { capacityBytes } = this.drive.driver;
    if (!COMMANDS.has(type) || (flags & ~(type === Type.writeZeroes ? FUA | NO_HOLE : FUA)) !== 0)
      return Errno.invalid;
    if (type === Type.flush) return Errno.none;
    if (offsetBytes + bytes > capacityBytes)
      return type === Type.write || type === Type.writeZeroes ? Errno.noSpace : Errno.invalid;
    return type === Type.read && bytes > MAX_PAYLOAD_BYTES ? Errno.invalid : Errno.none;
  }
}
