import { crc32 } from "node:zlib";
import { Structure } from "../../nvme/structure";
import { InputError, printable } from "../../sim/errors";
import { formatCount, roundUp } from "../../sim/units";

// docs/recovery.md describes the file.

const IMAGE_FORMAT = 1;
export const HEADER_BYTES = 4096;
const MAGIC = "nandlab image\n";
const CHECKSUM_AT = HEADER_BYTES - 4;

const preamble = new Structure(64, {
  magic: { at: 0, bytes: 16, padding: "\0" },
  format: { at: 16, bytes: 4 },
  sectionCount: { at: 20, bytes: 4 },
  fileBytes: { at: 24, bytes: 8 },
});

const sectionRow = new Structure(64, {
  name: { at: 0, bytes: 16, padding: "\0" },
  at: { at: 16, bytes: 8 },
  bytes: { at: 24, bytes: 8 },
  /** Of a section that never changes. The others have checksums inside. */
  checksum: { at: 32, bytes: 4 },
  /** 1 if a release that does not know the section may pass over it. */
  isOptional: { at: 36, bytes: 1 },
});

export interface Section {
  readonly name: string;
  readonly at: number;
  readonly bytes: number;
  readonly checksum: number;
  readonly isOptional: number;
}

export interface Container {
  readonly sections: readonly Section[];
  readonly fileBytes: number;
}

/** Lays the sections out one after another, each on a 4 KiB boundary. */
export function planContainer(
  wanted: readonly { name: string; bytes: number; checksum?: number }[],
): Container {
  let fileBytes = HEADER_BYTES;
  const sections = wanted.map(({ name, bytes, checksum = 0 }) => {
    const at = fileBytes;
    fileBytes = roundUp(at + bytes, HEADER_BYTES);
    return { name, at, bytes, checksum, isOptional: 0 };
  });
  return { sections, fileBytes };
}

export function encodeHeader({ sections, fileBytes }: Container): Buffer {
  const first = preamble.encode({
    magic: MAGIC,
    format: IMAGE_FORMAT,
    sectionCount: sections.length,
    fileBytes,
  });
  const header = Buffer.concat(
    [first, ...sections.map((section) => sectionRow.encode(section))],
    HEADER_BYTES,
  );
  header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
  return header;
}

export function damaged(part: string): InputError {
  return new InputError(`the image is damaged, in ${part}. Restore it from a copy.`);
}

/** `header` is the start of a file of `actualBytes`. */
export function decodeHeader(
  header: Buffer,
  actualBytes: number,
  knownSections: readonly string[],
): Container {
  if (header.toString("latin1", 0, MAGIC.length) !== MAGIC) {
    const what =
      actualBytes === 0 ? "it is empty, and no nandlab image" : "it is not a nandlab image";
    throw new InputError(`${what}. To make one, name a file that does not exist yet.`);
  }
  const cutOff = (ofWhat: string): InputError =>
    new InputError(
      `the image is cut off: it has ${formatCount(actualBytes)} bytes${ofWhat}. Copy it again, whole.`,
    );
  if (header.length < HEADER_BYTES) throw cutOff("");
  const { format, sectionCount, fileBytes } = preamble.decode(header);
  if (format > IMAGE_FORMAT) {
    throw new InputError(
      `the image is of format ${format}, and this nandlab reads up to ${IMAGE_FORMAT}. Upgrade nandlab.`,
    );
  }
  const isSound = crc32(header.subarray(0, CHECKSUM_AT)) === header.readUInt32LE(CHECKSUM_AT);
  if (!isSound || preamble.bytes + sectionCount * sectionRow.bytes > CHECKSUM_AT)
    throw damaged("its header");
  if (actualBytes < fileBytes) throw cutOff(` of ${formatCount(fileBytes)}`);
  const sections = Array.from({ length: sectionCount }, (_, index) =>
    sectionRow.decode(header.subarray(preamble.bytes + index * sectionRow.bytes)),
  );
  for (const { name, at, bytes, isOptional } of sections) {
    if (at + bytes > fileBytes) throw damaged("its header");
    if (isOptional === 1 || knownSections.includes(name)) continue;
    throw new InputError(
      `the image has a section "${printable(name)}" from a newer nandlab. Upgrade nandlab.`,
    );
  }
  return { sections, fileBytes };
}

/** Fills a record's first four bytes. Seeded with its number, so that a sound record in the wrong place fails too. */
export function seal(record: Buffer, number: number): Buffer {
  record.writeUInt32LE(crc32(record.subarray(4), number >>> 0));
  return record;
}

export function isSealed(record: Buffer, number: number): boolean {
  return record.readUInt32LE(0) === crc32(record.subarray(4), number >>> 0);
}
