import { crc32 } from "node:zlib";
import { KiB } from "../../sim/units";
import { ByteStream, type FileStream } from "./byte-stream";
import { decompressed, inflate } from "./compressions";
import type { Member } from "./member";

// The records are those of PKWARE's APPNOTE.TXT, section 4.3.
const LOCAL = { mark: "PK\x03\x04", bytes: 30 };
const ENTRY = { mark: "PK\x01\x02", bytes: 46 };
const END = { mark: "PK\x05\x06", bytes: 22 };
const END_64 = { mark: "PK\x06\x06", bytes: 56 };
const LOCATOR_64 = { mark: "PK\x06\x07", bytes: 20 };
const MOST_COMMENT_BYTES = 64 * KiB;
/** In place of a number that Zip64's extra field holds. */
const TOO_WIDE = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
/** bzip2, zstd and xz, which are stored as their own files would be. */
const FRAMED = [12, 93, 95];

export function isZip(file: FileStream): boolean {
  return [LOCAL.mark, END.mark].includes(file.peek(4).toString("latin1"));
}

function recordAt(file: FileStream, position: number, { mark, bytes }: typeof LOCAL): Buffer {
  if (!(position >= 0 && position < file.sizeBytes)) file.refuseDamaged("zip");
  file.position = position;
  const record = file.take(bytes);
  if (record.length < bytes || record.toString("latin1", 0, 4) !== mark) file.refuseDamaged("zip");
  return record;
}

function findDirectory(file: FileStream): { start: number; entries: number } {
  const tailStart = Math.max(0, file.sizeBytes - MOST_COMMENT_BYTES - END.bytes);
  file.position = tailStart;
  const tail = file.take(file.sizeBytes - tailStart).toString("latin1");
  const at = tail.lastIndexOf(END.mark);
  const end = recordAt(file, at < 0 ? -1 : tailStart + at, END);
  if (end.readUInt16LE(4) !== 0) file.refuse("it is one part of a split zip file. Unpack it first");
  if (!tail.startsWith(LOCATOR_64.mark, at - LOCATOR_64.bytes))
    return { start: end.readUInt32LE(16), entries: end.readUInt16LE(10) };
  const locator = recordAt(file, tailStart + at - LOCATOR_64.bytes, LOCATOR_64);
  const wide = recordAt(file, Number(locator.readBigUInt64LE(8)), END_64);
  return { start: Number(wide.readBigUInt64LE(48)), entries: Number(wide.readBigUInt64LE(32)) };
}

/** An entry's size, its packed size and its place, which is their order in Zip64's field. */
function extentOf(entry: Buffer, extra: Buffer): number[] {
  let at = 0;
  while (at + 4 <= extra.length && extra.readUInt16LE(at) !== 1)
    at += 4 + extra.readUInt16LE(at + 2);
  at -= 4;
  return [24, 20, 42].map((field) => {
    const narrow = entry.readUInt32LE(field);
    if (narrow !== TOO_WIDE || (at += 8) + 8 > extra.length) return narrow;
    return Number(extra.readBigUInt64LE(at));
  });
}

function openEntry(file: FileStream, entry: Buffer, start: number, bytes: number): ByteStream {
  const method = entry.readUInt16LE(10);
  if ((entry.readUInt16LE(8) & 1) !== 0) file.refuse("it is encrypted. Unpack it first");
  if (![STORED, DEFLATED, ...FRAMED].includes(method))
    file.refuse(`it uses zip's method ${method}, which nandlab lacks. Unpack it first`);
  const local = recordAt(file, start, LOCAL);
  file.skip(local.readUInt16LE(26) + local.readUInt16LE(28));
  let stream = file.part(bytes, "zip");
  if (method === DEFLATED) stream = ByteStream.of(file.path, inflate(stream));
  else if (method !== STORED) stream = decompressed(stream);
  let checksum = 0;
  return new ByteStream(file.path, (target) => {
    const got = stream.read(target);
    if (got > 0) checksum = crc32(target.subarray(0, got), checksum);
    if (got < target.length && checksum !== entry.readUInt32LE(16)) file.refuseDamaged("zip");
    return got;
  });
}

export function* zipMembers(file: FileStream): Generator<Member> {
  const directory = findDirectory(file);
  for (let index = 0, position = directory.start; index < directory.entries; index++) {
    const entry = recordAt(file, position, ENTRY);
    const name = file.take(entry.readUInt16LE(28)).toString();
    const [sizeBytes, packedBytes, start] = extentOf(entry, file.take(entry.readUInt16LE(30)));
    position = file.position + entry.readUInt16LE(32);
    if (name === "xl/workbook.xml") file.refuse("it is a spreadsheet. Save it as CSV");
    if (!/[/\\]$/.test(name))
      yield { name, sizeBytes, open: () => openEntry(file, entry, start, packedBytes) };
  }
}
