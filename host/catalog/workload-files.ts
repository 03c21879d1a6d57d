import { statSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, printable } from "../../sim/errors";
import { isFile, listArchive, soleMember, splitPath } from "../files/byte-source";
import { filesOfSet, setNameOf } from "../traces/blktrace-set";

/** What a name leads to, if it is no directory: a file, a file in an archive, a set of blktrace's, or nothing. */
export function filesNamed(name: string): string[] {
  const { file, member } = splitPath(name);
  if (!isFile(file)) {
    const isInDirectory =
      statSync(dirname(name), { throwIfNoEntry: false })?.isDirectory() === true;
    return isInDirectory && setNameOf(name) === undefined ? filesOfSet(name) : [];
  }
  const listing = member === undefined ? listArchive(file) : undefined;
  if (listing === undefined) {
    const set = setNameOf(name) === undefined ? [] : filesOfSet(name);
    return set.length > 1 ? set : [name];
  }
  const sets = new Set(listing.map((one) => setNameOf(one.name)));
  const isOneSet = sets.size === 1 && !sets.has(undefined);
  return isOneSet
    ? filesOfSet(`${file}:${listing[0].name}`)
    : [`${file}:${soleMember(file, listing)}`];
}

/** Whether a copy of the one file at this path would not be the same workload. */
export function isPartOfMore(name: string): boolean {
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
