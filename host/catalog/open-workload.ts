import { statSync } from "node:fs";
import { basename, extname } from "node:path";
import { InputError, printable, quote, withFile } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { KiB } from "../../sim/units";
import { readUnpackedHead } from "../files/byte-source";
import { decodeText, readTextFile } from "../files/text";
import type { HostSettings } from "../settings";
import { openTrace } from "../traces/trace-workload";
import { openDirectory } from "../workloads/directory-workload";
import type { Variables, Workload } from "../workloads/workload";
import { builtInWorkloads } from "./built-in";
import { openFilebenchModel, openFioJobs } from "./languages";

const HEAD_BYTES = 16 * KiB;

function openFile(path: string, settings: HostSettings, variables: Variables): Workload {
  const text = decodeText(readUnpackedHead(path, HEAD_BYTES));
  // eslint-disable-next-line no-control-regex
  if (/[\x01-\x08\x0e-\x19]/.test(text)) {
    throw new InputError(
      `${printable(path)}: it is not text, so not a trace, a job or a model. To store files, name their directory.`,
    );
  }
  const extension = extname(path).toLowerCase();
  if (extension === ".f" || /^[ \t]*define[ \t]+(process|file|fileset)\b/im.test(text)) {
    return openFilebenchModel(basename(path), path, readTextFile(path), variables);
  }
  const isFio = extension === ".fio" || /^[ \t]*\[[^\]\n]+\][ \t]*$/m.test(text);
  return isFio ? openFioJobs(basename(path), path, readTextFile(path)) : openTrace(path, settings);
}

/** Opens a built-in name, a directory, a fio job file, a Filebench model or a trace, telling which from its content. */
export function openWorkload(
  nameOrPath: string,
  settings: HostSettings,
  variables: Variables = {},
): Workload {
  if (Object.hasOwn(builtInWorkloads, nameOrPath)) {
    return builtInWorkloads[nameOrPath].open(nameOrPath, variables);
  }
  const stats = withFile(nameOrPath, () => statSync(nameOrPath, { throwIfNoEntry: false }));
  if (stats === undefined) {
    throw new InputError(
      `${printable(nameOrPath)}: no such file, directory or built-in workload.` +
        `${didYouMean(nameOrPath, Object.keys(builtInWorkloads))} Check the path, or see "nandlab list workloads".`,
    );
  }
  return stats.isDirectory()
    ? openDirectory(nameOrPath)
    : openFile(nameOrPath, settings, variables);
}

/** Opens workloads that will run together, and refuses a variable that none of them has. */
export function openWorkloads(
  names: readonly (string | Workload)[],
  settings: HostSettings,
  variables: Variables = {},
): Workload[] {
  const workloads = names.map((name) =>
    typeof name === "string" ? openWorkload(name, settings, variables) : name,
  );
  const known = new Set(
    workloads.flatMap(({ variableNames = [] }) => variableNames.map((name) => name.slice(1))),
  );
  for (const name of Object.keys(variables).map((key) => key.replace(/^\$/, "").toLowerCase())) {
    if (known.has(name)) continue;
    throw new InputError(
      `--var: no Filebench model here has a variable ${quote(name)}.${didYouMean(name, known)} Remove it.`,
    );
  }
  return workloads;
}
