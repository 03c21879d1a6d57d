import { dirname, join } from "node:path";

/** A file of this package, whether the code runs from the source or from the build. */
export function packagePath(...parts: string[]): string {
  return join(dirname(require.resolve("nandlab/package.json")), ...parts);
}
