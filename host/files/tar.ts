import { MiB, roundUp } from "../../sim/units";
import type { ByteStream } from "./byte-stream";
import type { Member } from "./member";

const BLOCK_BYTES = 512;
/** A header's fields, as start and end. */
const NAME = [0, 100] as const;
const SIZE = [124, 136] as const;
const CHECKSUM = [148, 156] as const;
const TYPE = [156, 157] as const;
const MAGIC = [257, 263] as const;
const PREFIX = [345, 500] as const;

const textIn = (bytes: Buffer): string => bytes.toString().split("\0", 1)[0];

/** In octal, or from 8 GiB on in binary. */
function numberIn(field: Buffer): number {
  return field[0] === 0x80 ? Number(field.readBigUInt64BE(4)) : parseInt(textIn(field), 8);
}

function isHeader(block: Buffer): boolean {
  if (block.length < BLOCK_BYTES) return false;
  const blanked = Buffer.from(block).fill(" ", ...CHECKSUM);
  return blanked.reduce((sum, byte) => sum + byte, 0) === numberIn(block.subarray(...CHECKSUM));
}

export function isTar(stream: ByteStream): boolean {
  const block = stream.peek(BLOCK_BYTES);
  return isHeader(block) || /^ustar(\0| {2}\0)/.test(block.toString("latin1", MAGIC[0], 265));
}

/** The regular files of a ustar, GNU or pax archive. */
export function* tarMembers(stream: ByteStream): Generator<Member> {
  // Any checksum of the compression around the archive comes at its very end.
  const finish = (): void => void stream.skip(Infinity);
  /** What extra headers have said of the next entry. */
  let extra: { path?: string; size?: string } = {};
  for (;;) {
    const header = stream.take(BLOCK_BYTES);
    if (header.length === BLOCK_BYTES && header.every((byte) => byte === 0)) return finish();
    const text = ([start, end]: readonly number[]): string => textIn(header.subarray(start, end));
    const sizeBytes = Number(extra.size ?? numberIn(header.subarray(...SIZE)));
    if (!isHeader(header) || !(sizeBytes >= 0)) stream.refuseDamaged("tar");
    const [type, paddedBytes] = [text(TYPE), roundUp(sizeBytes, BLOCK_BYTES)];
    if ((type === "L" || type === "x") && sizeBytes < MiB) {
      const body = textIn(stream.take(paddedBytes));
      const record = (key: string): string | undefined =>
        new RegExp(`^\\d+ ${key}=(.*)$`, "m").exec(body)?.[1];
      extra = type === "L" ? { path: body } : { path: record("path"), size: record("size") };
      continue;
    }
    if (type === "0" || type === "" || type === "7") {
      const prefix = text(MAGIC) === "ustar" ? text(PREFIX) : "";
      const name = extra.path ?? (prefix === "" ? text(NAME) : `${prefix}/${text(NAME)}`);
      yield { name, sizeBytes, open: () => stream.part(sizeBytes, "tar", finish) };
    }
    extra = {};
    if (stream.skip(paddedBytes) < paddedBytes) stream.refuseDamaged("tar");
  }
}
