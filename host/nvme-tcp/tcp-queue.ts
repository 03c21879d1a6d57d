import { AdminOpcode, Status } from "../../nvme/constants";
import {
  CompletionEntry,
  GETS_DATA,
  joinDwords,
  SENDS_DATA,
  SubmissionEntry,
} from "../../nvme/entries";
import { SglType } from "../../nvme/fabrics";
import { crc32c } from "../../nvme/tcp/crc32c";
import {
  COMMAND_HEADER_BYTES,
  COMMON_BYTES,
  connectPdu,
  DIGEST_BYTES,
  FatalError,
  framePdu,
  type Framing,
  PduFlag,
  PduType,
  SHORT_HEADER_BYTES,
  terminationPdu,
  transferHeader,
} from "../../nvme/tcp/pdu";
import { Fifo } from "../../sim/fifo";
import { KiB, MiB } from "../../sim/units";
import { type Connection, type Dialogue, ROOM } from "../serve/connection";
import type { NamespaceGuard } from "./namespace-guard";

export const QUEUE_ENTRIES = 128;
export const IN_CAPSULE_BYTES = 8 * KiB;
const MAX_HOST_DATA_BYTES = 128 * KiB;
/** Further writes wait for their R2T. */
const MOST_REQUESTED_BYTES = MiB;

/** A command with all that the host sends for it. */
export interface Capsule {
  readonly entry: SubmissionEntry;
  /** What the host sent, or room for what it gets. */
  readonly data: Buffer | undefined;
  /** `resultHigh` is dword 1. */
  respond(status: number, result?: number, resultHigh?: number): void;
}

interface Transfer {
  readonly entry: SubmissionEntry;
  readonly data: Buffer;
  receivedBytes: number;
  isSound: boolean;
}

/** Ends the connection. `fieldAt` is where in the header the fault is. */
class Violation {
  constructor(
    readonly error: FatalError,
    readonly fieldAt = 0,
  ) {}
}

function demand(holds: boolean, error: FatalError, fieldAt = 0): asserts holds {
  if (!holds) throw new Violation(error, fieldAt);
}

/** One queue's connection: PDUs in, capsules out. */
export class TcpQueue {
  /** Set by Connect. */
  id = 0;
  size = QUEUE_ENTRIES;
  /** An I/O queue's. */
  guard: NamespaceGuard | undefined = undefined;
  private guardedCount = 0;
  private framing: Framing = { digests: 0, alignBytes: 4 };
  private header: Buffer = Buffer.alloc(0);
  private commandCount = 0;
  private readonly transfers = new Map<number, Transfer>();
  private readonly unrequested = new Fifo<SubmissionEntry>();
  private readonly words = new Int32Array(16);
  private readonly wordBytes = Buffer.from(this.words.buffer);
  private readonly completion = new CompletionEntry();

  constructor(
    readonly connection: Connection,
    private readonly maxTransferBytes: number,
    private readonly execute: (capsule: Capsule) => void,
  ) {}

  *converse(): Dialogue {
    try {
      yield* this.open();
      for (;;) {
        yield ROOM;
        const common = (this.header = yield COMMON_BYTES);
        if (common[0] === PduType.hostTermination) return;
        if (common[0] === PduType.command) yield* this.readCommand(common);
        else if (common[0] === PduType.hostData) yield* this.readHostData(common);
        else
          demand(
            false,
            common[0] === PduType.connectRequest
              ? FatalError.outOfSequence
              : FatalError.invalidField,
          );
      }
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      this.connection.send(terminationPdu(error.error, error.fieldAt, this.header));
    }
  }

  private *open(): Dialogue {
    const common = (this.header = yield COMMON_BYTES);
    demand(common[0] === PduType.connectRequest, FatalError.outOfSequence);
    demand(common[2] === connectPdu.bytes, FatalError.invalidField, 2);
    demand(common.readUInt32LE(4) === connectPdu.bytes, FatalError.invalidField, 4);
    this.header = Buffer.concat([common, yield connectPdu.bytes - COMMON_BYTES]);
    const { version, alignment, digests } = connectPdu.decode(this.header);
    demand(version === 0, FatalError.unsupportedParameter, 8);
    demand(alignment < 32, FatalError.invalidField, 10);
    this.framing = {
      digests: digests & (PduFlag.headerDigest | PduFlag.dataDigest),
      alignBytes: 4 * (alignment + 1),
    };
    const sizes = {
      headerBytes: connectPdu.bytes,
      pduBytes: connectPdu.bytes,
      maxHostDataBytes: MAX_HOST_DATA_BYTES,
    };
    this.connection.send(
      connectPdu.encode({ type: PduType.connectResponse, digests: this.framing.digests, ...sizes }),
    );
  }

  /** Leaves the whole header in `header`. Nothing is read on the word of a length before that is checked. */
  private *readPdu(
    common: Buffer,
    headerBytes: number,
    mostDataBytes: number,
  ): Dialogue<{ data: Buffer | undefined; isSound: boolean }> {
    const { digests } = this.framing;
    const [headerDigestBytes, dataDigestBytes] = [PduFlag.headerDigest, PduFlag.dataDigest].map(
      (flag) => ((digests & flag) === 0 ? 0 : DIGEST_BYTES),
    );
    demand(common[2] === headerBytes, FatalError.invalidField, 2);
    demand(((common[1] ^ digests) & PduFlag.headerDigest) === 0, FatalError.invalidField, 1);
    const header = (this.header = Buffer.concat([common, yield headerBytes - COMMON_BYTES]));
    if (headerDigestBytes > 0)
      demand((yield DIGEST_BYTES).readUInt32LE(0) === crc32c(header), FatalError.headerDigest);
    const [headEnd, dataAt, pduBytes] = [
      headerBytes + headerDigestBytes,
      header[3],
      header.readUInt32LE(4),
    ];
    if (pduBytes === headEnd) return { data: undefined, isSound: true };
    const dataBytes = pduBytes - dataAt - dataDigestBytes;
    demand(pduBytes > headEnd && dataBytes > 0, FatalError.invalidField, 4);
    demand(dataAt >= headEnd, FatalError.invalidField, 3);
    demand(dataBytes <= mostDataBytes, FatalError.limitExceeded);
    demand(((header[1] ^ digests) & PduFlag.dataDigest) === 0, FatalError.invalidField, 1);
    yield dataAt - headEnd;
    const data = yield dataBytes;
    return {
      data,
      isSound: dataDigestBytes === 0 || (yield DIGEST_BYTES).readUInt32LE(0) === crc32c(data),
    };
  }

  private *readCommand(common: Buffer): Dialogue {
    const { data, isSound } = yield* this.readPdu(common, COMMAND_HEADER_BYTES, IN_CAPSULE_BYTES);
    const entry = new SubmissionEntry();
    this.header.copy(this.wordBytes, 0, COMMON_BYTES);
    entry.readFrom(this.words, 0);
    this.commandCount++;
    if (!isSound) return this.respond(entry.commandId, Status.transientTransportError);
    const waitingCount = this.transfers.size + this.unrequested.length + this.guardedCount;
    demand(waitingCount < QUEUE_ENTRIES, FatalError.outOfSequence);
    if (this.guard === undefined || this.guard.isOpen) return this.accept(entry, data);
    // It waits before its data is asked for, so that none of its kind is left unread in the socket.
    this.guardedCount++;
    this.guard.judge((status) => {
      this.guardedCount--;
      if (!this.connection.socket.writable) return;
      if (status === Status.success) this.connection.outOfTurn(() => this.accept(entry, data));
      else this.respond(entry.commandId, status);
    });
  }

  private accept(entry: SubmissionEntry, data: Buffer | undefined): void {
    const bytes = entry.dword8 >>> 0;
    const sglType = entry.dword9 >>> 24;
    const direction =
      (entry.opcode === AdminOpcode.fabrics ? entry.namespaceId : entry.opcode) &
      (SENDS_DATA | GETS_DATA);
    const refuse = (status: number): void => this.respond(entry.commandId, status);
    if (bytes === 0 || direction === 0) return this.dispatch(entry, undefined, false);
    if (bytes > this.maxTransferBytes || direction === (SENDS_DATA | GETS_DATA))
      return refuse(Status.invalidField);
    if (sglType === SglType.inCapsule && direction === SENDS_DATA) {
      const offset = joinDwords(entry.dword6, entry.dword7);
      if (data === undefined || offset + bytes > data.length)
        return refuse(Status.sglLengthInvalid);
      return this.dispatch(entry, data.subarray(offset, offset + bytes), false);
    }
    if (sglType !== SglType.byTransport) return refuse(Status.sglTypeInvalid);
    if (direction === GETS_DATA) return this.dispatch(entry, Buffer.alloc(bytes), true);
    const isRepeat =
      this.transfers.has(entry.commandId) ||
      [...this.unrequested].some(({ commandId }) => commandId === entry.commandId);
    if (isRepeat) return refuse(Status.commandIdConflict);
    this.unrequested.push(entry);
    this.requestData();
  }

  private requestData(): void {
    const { transfers, unrequested } = this;
    let requestedBytes = 0;
    for (const { data } of transfers.values()) requestedBytes += data.length;
    while (unrequested.length > 0 && requestedBytes < MOST_REQUESTED_BYTES) {
      const entry = unrequested.shift() as SubmissionEntry;
      const { commandId, dword8: bytes } = entry;
      transfers.set(commandId, {
        entry,
        data: Buffer.allocUnsafe(bytes),
        receivedBytes: 0,
        isSound: true,
      });
      requestedBytes += bytes;
      this.sendPdu(
        PduType.readyToTransfer,
        transferHeader.encode({ commandId, tag: commandId, bytes }),
      );
    }
  }

  private *readHostData(common: Buffer): Dialogue {
    const { data, isSound } = yield* this.readPdu(common, SHORT_HEADER_BYTES, MAX_HOST_DATA_BYTES);
    const { commandId, tag, offsetBytes, bytes } = transferHeader.decode(this.header);
    const transfer = this.transfers.get(commandId);
    demand(transfer !== undefined, FatalError.invalidField, 8);
    demand(tag === commandId, FatalError.invalidField, 10);
    demand(bytes === data?.length, FatalError.invalidField, 16);
    demand(
      offsetBytes === transfer.receivedBytes && offsetBytes + bytes <= transfer.data.length,
      FatalError.outOfRange,
    );
    transfer.receivedBytes += data.copy(transfer.data, offsetBytes);
    transfer.isSound &&= isSound;
    if (transfer.receivedBytes < transfer.data.length) return;
    this.transfers.delete(commandId);
    if (transfer.isSound) this.dispatch(transfer.entry, transfer.data, false);
    else this.respond(commandId, Status.transientTransportError);
    this.requestData();
  }

  private dispatch(entry: SubmissionEntry, data: Buffer | undefined, goesToHost: boolean): void {
    const { connection } = this;
    const { commandId } = entry;
    // An event request is never answered, and holds nothing.
    const isHeld = this.id !== 0 || entry.opcode !== AdminOpcode.asyncEventRequest;
    if (isHeld) connection.hold(data?.length ?? 0);
    const respond = (status: number, result = 0, resultHigh = 0): void => {
      if (goesToHost && status === Status.success)
        this.sendPdu(PduType.data, transferHeader.encode({ commandId, bytes: data?.length }), data);
      this.respond(commandId, status, result, resultHigh);
      if (isHeld) connection.release(data?.length ?? 0);
    };
    this.execute({ entry, data, respond });
  }

  private respond(commandId: number, status: number, result = 0, resultHigh = 0): void {
    const { completion, words } = this;
    completion.commandId = commandId;
    completion.status = status;
    completion.result = result;
    completion.submissionQueueId = this.id;
    completion.submissionHead = this.commandCount % this.size;
    completion.writeTo(words, 0, 0);
    words[1] = resultHigh;
    const header = Buffer.allocUnsafe(SHORT_HEADER_BYTES);
    this.wordBytes.copy(header, COMMON_BYTES);
    this.sendPdu(PduType.response, header);
  }

  private sendPdu(type: PduType, header: Buffer, data?: Buffer): void {
    for (const piece of framePdu(type, header, this.framing, data)) this.connection.send(piece);
  }
}
