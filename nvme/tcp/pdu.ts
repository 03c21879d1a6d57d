import { roundUp } from "../../sim/units";
import { Structure } from "../structure";
import { crc32c } from "./crc32c";

// The NVMe/TCP transport specification, revision 1.0.

export const enum PduType {
  connectRequest = 0,
  connectResponse = 1,
  hostTermination = 2,
  termination = 3,
  command = 4,
  response = 5,
  hostData = 6,
  data = 7,
  readyToTransfer = 9,
}

export const enum PduFlag {
  headerDigest = 1,
  dataDigest = 2,
  last = 4,
}

export const enum FatalError {
  invalidField = 1,
  outOfSequence = 2,
  headerDigest = 3,
  outOfRange = 4,
  limitExceeded = 5,
  unsupportedParameter = 6,
}

/** Every PDU starts with its type, flags, header length, data offset and whole length. */
export const COMMON_BYTES = 8;
export const DIGEST_BYTES = 4;
/** Of every header but a command's and those that open a connection. */
export const SHORT_HEADER_BYTES = 24;
export const COMMAND_HEADER_BYTES = 72;

/** ICReq and ICResp. */
export const connectPdu = new Structure(128, {
  type: { at: 0, bytes: 1 },
  headerBytes: { at: 2, bytes: 1 },
  pduBytes: { at: 4, bytes: 4 },
  version: { at: 8, bytes: 2 },
  /** Data must start on a multiple of this many dwords, plus one. */
  alignment: { at: 10, bytes: 1 },
  digests: { at: 11, bytes: 1 },
  maxHostDataBytes: { at: 12, bytes: 4 },
});

/** H2CData, C2HData and R2T. */
export const transferHeader = new Structure(SHORT_HEADER_BYTES, {
  commandId: { at: 8, bytes: 2 },
  tag: { at: 10, bytes: 2 },
  offsetBytes: { at: 12, bytes: 4 },
  bytes: { at: 16, bytes: 4 },
});

export interface Framing {
  /** PduFlag bits. */
  readonly digests: number;
  readonly alignBytes: number;
}

function digestOf(bytes: Buffer): Buffer {
  const digest = Buffer.alloc(DIGEST_BYTES);
  digest.writeUInt32LE(crc32c(bytes));
  return digest;
}

/** The pieces of a PDU. It fills in the header's common part. */
export function framePdu(
  type: PduType,
  header: Buffer,
  { digests, alignBytes }: Framing,
  data?: Buffer,
): Buffer[] {
  const hasHeaderDigest = (digests & PduFlag.headerDigest) !== 0;
  const headEnd = header.length + (hasHeaderDigest ? DIGEST_BYTES : 0);
  const dataAt = data === undefined ? headEnd : roundUp(headEnd, alignBytes);
  const tail =
    data === undefined
      ? []
      : (digests & PduFlag.dataDigest) === 0
        ? [data]
        : [data, digestOf(data)];
  header[0] = type;
  header[1] = data === undefined ? digests & PduFlag.headerDigest : digests | PduFlag.last;
  header[2] = header.length;
  header[3] = data === undefined ? 0 : dataAt;
  header.writeUInt32LE(
    tail.reduce((sum, piece) => sum + piece.length, dataAt),
    4,
  );
  return [Buffer.concat(hasHeaderDigest ? [header, digestOf(header)] : [header], dataAt), ...tail];
}

/** `fieldAt` is the offset of what was wrong in the header, which goes back with it. */
export function terminationPdu(error: FatalError, fieldAt: number, header: Buffer): Buffer {
  const pdu = Buffer.concat([Buffer.alloc(SHORT_HEADER_BYTES), header.subarray(0, 128)]);
  pdu[0] = PduType.termination;
  pdu[2] = SHORT_HEADER_BYTES;
  pdu.writeUInt32LE(pdu.length, 4);
  pdu.writeUInt16LE(error, 8);
  pdu.writeUInt32LE(fieldAt, 10);
  return pdu;
}
