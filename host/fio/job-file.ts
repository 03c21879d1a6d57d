import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { InputError, locate, printable, quote } from "../../sim/errors";
import { readTextFile } from "../files/text";

const MAX_INCLUDES = 256;
/** A file of this name marks a directory whose job came from another machine, and must read nothing of this one's. */
export const FOREIGN_MARK = ".nandlab-foreign";

export interface OptionLine {
  readonly name: string;
  /** Undefined for an option that stands alone, such as `stonewall`. */
  readonly value: string | undefined;
  /** File and line, for error messages. */
  readonly place: string;
  /** The file that it stands in. */
  readonly path: string;
}

export interface JobSection {
  readonly name: string;
  readonly place: string;
  /** Those of the global sections above it, then its own. */
  readonly options: readonly OptionLine[];
}

/** fio looks for a file in the working directory, and then beside the one that names it. */
export function findNamedFile(name: string, namingPath: string): string {
  if (existsSync(join(dirname(namingPath), FOREIGN_MARK)))
    throw new InputError(
      `other machines get a job file alone, without ${quote(name)}. Leave --redis out.`,
    );
  return isAbsolute(name) || existsSync(name) ? name : join(dirname(namingPath), name);
}

interface Line {
  readonly line: string;
  readonly place: string;
  readonly path: string;
}

/** Without comments and blank lines, and with what it includes in place. */
function* linesOf(path: string, text: string, included = { count: 0 }): Generator<Line> {
  for (const [index, rawLine] of text.split("\n").entries()) {
    const place = `${printable(path)}:${index + 1}`;
    const line = rawLine.replace(/[;#].*/s, "").trim();
    const name = /^include\s+([^=\s].*)$/.exec(line)?.[1];
    if (name === undefined) {
      if (line !== "") yield { line, place, path };
      continue;
    }
    if (++included.count > MAX_INCLUDES)
      throw new InputError(
        `${place}: it is past ${MAX_INCLUDES} includes. Check that no file includes itself.`,
      );
    const found = locate(`${place}: include`, () => findNamedFile(name, path));
    yield* linesOf(
      found,
      locate(`${place}: include`, () => readTextFile(found)),
      included,
    );
  }
}

/** Splits a fio job file into jobs, without judging their options. */
export function parseJobFile(jobPath: string, text: string): JobSection[] {
  const globals: OptionLine[] = [];
  const jobs: JobSection[] = [];
  let options: OptionLine[] | undefined;
  for (const { line, place, path } of linesOf(jobPath, text)) {
    const section = /^\[(.+)\]$/.exec(line)?.[1].trim();
    if (section !== undefined) {
      options = section.toLowerCase() === "global" ? globals : [...globals];
      if (options !== globals) jobs.push({ name: section, place, options });
      continue;
    }
    const option = /^([\w.-]+)\s*(?:=\s*(.*))?$/.exec(line);
    if (option === null) {
      throw new InputError(
        `${place}: ${quote(line)} is neither a [section] nor an option=value. Correct the line.`,
      );
    }
    if (options === undefined) {
      throw new InputError(
        `${place}: ${quote(line)} is outside any section. Put [global] or a [job] above it.`,
      );
    }
    options.push({ name: option[1].toLowerCase(), value: option[2], place, path });
  }
  if (jobs.length === 0) {
    throw new InputError(`${printable(jobPath)}: it defines no job. Add a section such as [job1].`);
  }
  return jobs;
}
