import { statSync } from "node:fs";
import { basename, extname } from "node:path";
import { InputError, printable } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { KiB } from "../../sim/units";
import { readHead, withFile } from "../files/access";
import { decodeText, readTextFile } from "../files/text";
import { openFioJobs } from "../fio/fio-workload";
import type { HostSettings } from "../settings";
import { openTrace } from "../traces/trace-workload";
import { builtInWorkloads } from "./built-in";
import { openDirectory } from "./directory-workload";
import type { Workload } from "./workload";

const HEAD_BYTES = 16 * KiB;

function openFile(path: string, settings: HostSettings): Workload {
  const head = readHead(path, HEAD_BYTES);
  const text = decodeText(head);
  // eslint-disable-next-line no-control-regex
  if (/[\x01-\x08\x0e-\x19]/.test(text)) {
    const isGzip = head[0] === 0x1f && head[1] === 0x8b;
    const remedy = isGzip
      ? "Unpack it with gunzip first."
      : "To store files, name their directory.";
    throw new InputError(
      `${printable(path)}: it is not text, so not a trace or a job file. ${remedy}`,
    );
  }
  const isFio = extname(path).toLowerCase() === ".fio" || /^\s*\[[^\]\n]+\]\s*$/m.test(text);
  return isFio ? openFioJobs(basename(path), path, readTextFile(path)) : openTrace(path, settings);
}

/** Opens a built-in name, a directory, a fio job file or a trace, telling which from its content. */
export function openWorkload(nameOrPath: string, settings: HostSettings): Workload {
  if (Object.hasOwn(builtInWorkloads, nameOrPath)) {
    return builtInWorkloads[nameOrPath].open(nameOrPath);
  }
  const stats = withFile(nameOrPath, () => statSync(nameOrPath, { throwIfNoEntry: false }));
  if (stats === undefined) {
    throw new InputError(
      `${printable(nameOrPath)}: no such file, directory or built-in workload.` +
        `${didYouMean(nameOrPath, Object.keys(builtInWorkloads))} Check the path, or see "nandlab list workloads".`,
    );
  }
  return stats.isDirectory() ? openDirectory(nameOrPath) : openFile(nameOrPath, settings);
}
