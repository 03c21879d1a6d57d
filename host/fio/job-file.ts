import { InputError, printable, quote } from "../../sim/errors";

export interface OptionLine {
  readonly name: string;
  /** Undefined for an option that stands alone, such as `stonewall`. */
  readonly value: string | undefined;
  /** File and line, for error messages. */
  readonly place: string;
}

export interface JobSection {
  readonly name: string;
  readonly place: string;
  /** Those of the global sections above it, then its own. */
  readonly options: readonly OptionLine[];
}

/** Splits a fio job file into jobs, without judging their options. */
export function parseJobFile(path: string, text: string): JobSection[] {
  const globals: OptionLine[] = [];
  const jobs: JobSection[] = [];
  let options: OptionLine[] | undefined;
  for (const [index, rawLine] of text.split("\n").entries()) {
    const place = `${printable(path)}:${index + 1}`;
    const line = rawLine.replace(/[;#].*/s, "").trim();
    if (line === "") continue;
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
    options.push({ name: option[1].toLowerCase(), value: option[2], place });
  }
  if (jobs.length === 0) {
    throw new InputError(`${printable(path)}: it defines no job. Add a section such as [job1].`);
  }
  return jobs;
}
