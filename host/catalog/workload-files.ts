import { readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { InputError, printable, withFile } from "../../sim/errors";
import { ByteSource, isFile, listArchive, soleMember, splitPath } from "../files/byte-source";
import { isBlktrace } from "../traces/blktrace";
import { filesOfSet, setNameOf } from "../traces/blktrace-set";

const isDirectory = (path: string): boolean =>
  withFile(path, () => statSync(path, { throwIfNoEntry: false }))?.isDirectory() === true;

function isOneSet(names: readonly string[]): boolean {
  const sets = new Set(names.map(setNameOf));
  return sets.size === 1 && !sets.has(undefined);
}

/** The set of blktrace's that is all that a directory holds, or nothing. */
export function setIn(directory: string): string[] {
  const names = withFile(directory, () => readdirSync(directory));
  return isOneSet(names) ? filesOfSet(join(directory, names[0])) : [];
}

/** What a name leads to, if it is no directory: a file, a file in an archive, a set of blktrace's, or nothing. */
export function filesNamed(name: string): string[] {
  const { file, member } = splitPath(name);
  if (!isFile(file))
    return isDirectory(dirname(name)) && setNameOf(name) === undefined ? filesOfSet(name) : [];
  const listing = member === undefined ? listArchive(file) : undefined;
  if (listing === undefined) {
    const set = setNameOf(name) === undefined ? [] : filesOfSet(name);
    return set.length > 1 ? set : [name];
  }
  return isOneSet(listing.map((one) => one.name))
    ? filesOfSet(`${file}:${listing[0].name}`)
    : [`${file}:${soleMember(file, listing)}`];
}

export function holdsBlktrace(path: string): boolean {
  const head = new ByteSource(path).stream.peek(4);
  // A CPU that saw no request leaves an empty file.
  return isBlktrace(head) || (head.length === 0 && setNameOf(path) !== undefined);
}

/** Whether a copy of the one file at this path would not be the same workload. */
export function isPartOfMore(name: string): boolean {
  if (isDirectory(name)) return setIn(name).length > 0;
  return (
    splitPath(name).member !== undefined ||
    (setNameOf(name) !== undefined && isFile(name) && filesOfSet(name).length > 1)
  );
}

/** Each file stands for its whole set, so sda.blktrace.* would replay every request many times. */
export function checkSetsNamedOnce(names: readonly string[]): void {
  for (const name of names.filter((one) => setNameOf(one) !== undefined)) {
    const other = names.find((one) => one !== name && setNameOf(one) === setNameOf(name));
    if (other === undefined) continue;
    throw new InputError(
      `${printable(name)} and ${printable(other)} are parts of one trace. Name only one, and all are read.`,
    );
  }
}
