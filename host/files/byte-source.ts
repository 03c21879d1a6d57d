// A path names a file, or as ARCHIVE:NAME a file in a tar or zip archive. Either may be compressed.
import { readdirSync, statSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { InputError, printable, quote, withFile } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { countOf, formatBytes } from "../../sim/units";
import { statRegularFile } from "./access";
import { type ByteStream, FileStream } from "./byte-stream";
import { decompressed } from "./compressions";
import type { Member } from "./member";
import { isTar, tarMembers } from "./tar";
import { isZip, zipMembers } from "./zip";

const MOST_MEMBERS_LISTED = 40;
/** What macOS adds to the archives that it makes. */
const CLUTTER = /(^|\/)(__MACOSX\/|\._[^/]*$|\.DS_Store$)/;

type Listing = readonly Omit<Member, "open">[];

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function splitPath(path: string): { file: string; member?: string } {
  const colons = path.includes(":") && !isFile(path) ? [...path.matchAll(/:/g)] : [];
  const at = colons.findLast(({ index }) => isFile(path.slice(0, index)))?.index;
  return at === undefined
    ? { file: path }
    : { file: path.slice(0, at), member: path.slice(at + 1) };
}

function* usefulAmong(members: Iterable<Member>): Generator<Member> {
  for (const member of members)
    if (!CLUTTER.test(member.name)) yield { ...member, name: posix.normalize(member.name) };
}

function open(path: string): { file: FileStream; stream: ByteStream; members?: Iterable<Member> } {
  const file = new FileStream(path, statRegularFile(path).size);
  if (isZip(file)) return { file, stream: file, members: usefulAmong(zipMembers(file)) };
  const stream = decompressed(file);
  return { file, stream, members: isTar(stream) ? usefulAmong(tarMembers(stream)) : undefined };
}

/** Undefined if the file is no archive. A compressed tar has to be read through for this. */
export function listArchive(file: string): Listing | undefined {
  const { members } = open(file);
  return members && Array.from(members, ({ name, sizeBytes }) => ({ name, sizeBytes }));
}

/** The paths of the files in the same directory, or the same archive. */
export function pathsBeside(path: string): string[] {
  const { file, member } = splitPath(path);
  if (member !== undefined) return (listArchive(file) ?? []).map(({ name }) => `${file}:${name}`);
  const directory = dirname(file);
  return withFile(directory, () => readdirSync(directory)).map((name) => join(directory, name));
}

function refuseChoice(file: string, listing: Listing, cause: string): never {
  if (listing.length === 0) throw new InputError(`${printable(file)}: the archive holds no files.`);
  const rows = listing
    .slice(0, MOST_MEMBERS_LISTED)
    .map(({ name, sizeBytes }) => `\n  ${printable(name)} (${formatBytes(sizeBytes)})`);
  if (listing.length > rows.length) rows.push(`\n  and ${listing.length - rows.length} more`);
  const largest = listing.reduce((one, other) => (other.sizeBytes > one.sizeBytes ? other : one));
  throw new InputError(
    `${printable(file)}: ${cause} Pick one, as in ${printable(`${file}:${largest.name}`)}${rows.join("")}`,
  );
}

/** The name of an archive's only file. */
export function soleMember(file: string, listing: Listing): string {
  if (listing.length === 1) return listing[0].name;
  refuseChoice(file, listing, `the archive holds ${countOf(listing.length, "file")}.`);
}

function openMember(file: string, members: Iterable<Member>, wanted: string): ByteStream {
  const listing: Member[] = [];
  for (const member of members) {
    if (member.name === posix.normalize(wanted)) return decompressed(member.open());
    listing.push(member);
  }
  const names = listing.map(({ name }) => name);
  refuseChoice(file, listing, `it holds no ${quote(wanted)}.${didYouMean(wanted, names)}`);
}

/** A file's bytes in order, unpacked. */
export class ByteSource {
  readonly stream: ByteStream;
  private readonly file: FileStream;

  constructor(path: string) {
    const { file: name, member } = splitPath(path);
    const { file, stream, members } = open(name);
    this.file = file;
    if (members === undefined && member !== undefined)
      file.refuse(`it is no tar or zip archive, so it holds no ${quote(member)}. Check the path`);
    this.stream =
      members === undefined
        ? stream
        : openMember(name, members, member ?? soleMember(name, listArchive(name) ?? []));
  }

  get isPacked(): boolean {
    return this.stream !== this.file;
  }

  get shareRead(): number {
    return this.file.sizeBytes === 0 ? 1 : this.file.position / this.file.sizeBytes;
  }
}

/**
 * Damage to a packed file can show as a bad line before its checksum is reached. Throws the true
 * cause, if that is found within `mostBytes`, and otherwise `error`.
 */
export function throwRootCause(error: unknown, path: string, mostBytes = Infinity): never {
  const source = error instanceof InputError ? new ByteSource(path) : undefined;
  source?.stream.skip(source.isPacked ? mostBytes : 0);
  throw error;
}
