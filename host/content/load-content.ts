import type { MemoryBudget } from "../../sim/memory";
import type { ContentPool } from "./content-pool";
import { listFiles, loadFiles } from "./file-tree";
import { synthesizeContent } from "./synthetic";

/** The directory's files, or else synthetic bytes. */
export function loadContent(
  directory: string | undefined,
  seed: number,
  budget: MemoryBudget,
): ContentPool {
  return directory === undefined
    ? synthesizeContent(seed)
    : loadFiles(listFiles(directory), budget);
}
