// blktrace writes a file for each CPU: sda.blktrace.0, sda.blktrace.1 and so on.
import { normalize } from "node:path";
import { pathsBeside } from "../files/byte-source";

const CPU_SUFFIX = /\.blktrace\.(\d+)(\.(gz|zst|xz|bz2))?$/;

/** What the files of a set have in common, which is what blkparse takes. */
export function setNameOf(path: string): string | undefined {
  return CPU_SUFFIX.test(path) ? normalize(path.replace(CPU_SUFFIX, "")) : undefined;
}

/** The files of the set that has this file or this name, by CPU. A CPU counts once, packed or not. */
export function filesOfSet(path: string): string[] {
  const name = setNameOf(path) ?? normalize(path).replace(/\.blktrace$/, "");
  const cpuOf = (file: string): number => Number(CPU_SUFFIX.exec(file)?.[1]);
  const files = pathsBeside(path).filter((file) => setNameOf(file) === name);
  const byCpu = new Map(
    files
      .sort()
      .reverse()
      .map((file) => [cpuOf(file), file]),
  );
  return [...byCpu].sort(([one], [other]) => one - other).map(([, file]) => file);
}
