import { statSync } from "node:fs";
import { basename, extname } from "node:path";
import { InputError, printable, quote, withFile } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { KiB, MiB } from "../../sim/units";
import { ByteSource, throwRootCause } from "../files/byte-source";
import { decodeText, readTextFile } from "../files/text";
import { isFioJob } from "../fio/recognize";
import type { HostSettings } from "../settings";
import { openBlktrace, openTextTrace } from "../traces/open-trace";
import { openDirectory } from "../workloads/directory-workload";
import type { Variables, Workload } from "../workloads/workload";
import { builtInWorkloads } from "./built-in";
import { openFilebenchModel, openFioJobs } from "./languages";
import { checkSetsNamedOnce, filesNamed, holdsBlktrace, setIn } from "./workload-files";

const HEAD_BYTES = 16 * KiB;
/** How far a packed file that is refused is searched for damage. */
const CHECKED_BYTES = 64 * MiB;

function refuseBinary(path: string, head: string): never {
  const tool = head.startsWith("PERFILE2")
    ? "perf script"
    : /^.{3}tracing/s.test(head)
      ? "trace-cmd report"
      : undefined;
  throw new InputError(
    tool === undefined
      ? `${printable(path)}: it is not text, so not a trace, a job or a model. To store files, name their directory.`
      : `${printable(path)}: it is a binary recording. Give nandlab what "${tool}" prints of it.`,
  );
}

function openFile(
  name: string,
  paths: readonly string[],
  settings: HostSettings,
  variables: Variables,
): Workload {
  const [path] = paths;
  if (holdsBlktrace(path)) return openBlktrace(name, paths, settings);
  const source = new ByteSource(path);
  const text = decodeText(source.stream.take(HEAD_BYTES));
  // eslint-disable-next-line no-control-regex
  if (/[\x01-\x08\x0e-\x19]/.test(text)) refuseBinary(path, text);
  const extension = extname(path).toLowerCase();
  const isModel = extension === ".f" || /^[ \t]*define[ \t]+(process|file|fileset)\b/im.test(text);
  const isFio = isFioJob(extension, text);
  if (!isModel && !isFio) return openTextTrace(name, paths.length > 1 ? name : path, settings);
  if (source.isPacked) source.stream.refuse("it is a packed job or model. Unpack it first");
  if (isModel) return openFilebenchModel(basename(path), path, readTextFile(path), variables);
  return openFioJobs(basename(path), path, readTextFile(path));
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
  if (stats?.isDirectory() === true) {
    const set = setIn(nameOrPath);
    return set.length > 0 ? openBlktrace(nameOrPath, set, settings) : openDirectory(nameOrPath);
  }
  const paths = stats?.isFile() === false ? [nameOrPath] : filesNamed(nameOrPath);
  if (paths.length === 0) {
    throw new InputError(
      `${printable(nameOrPath)}: no such file, directory or built-in workload.` +
        `${didYouMean(nameOrPath, Object.keys(builtInWorkloads))} Check the path, or see "nandlab list workloads".`,
    );
  }
  try {
    return openFile(nameOrPath, paths, settings, variables);
  } catch (error) {
    throwRootCause(error, paths[0], CHECKED_BYTES);
  }
}

/** Opens workloads that will run together, and refuses a variable that none of them has. */
export function openWorkloads(
  names: readonly (string | Workload)[],
  settings: HostSettings,
  variables: Variables = {},
): Workload[] {
  checkSetsNamedOnce(names.filter((name) => typeof name === "string"));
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
