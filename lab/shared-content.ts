import type { ContentPool } from "../host/content/content-pool";
import { listFiles, loadFiles } from "../host/content/file-tree";
import { synthesizeContent } from "../host/content/synthetic";
import type { MemoryBudget } from "../sim/memory";
import { seedOf } from "./configuration";
import type { RunOptions } from "./options";

/** The files under `content`, or else synthetic bytes. */
export function loadSharedContent(
  options: Pick<RunOptions, "content" | "seed">,
  budget: MemoryBudget,
): ContentPool {
  return options.content === undefined
    ? synthesizeContent(seedOf(options))
    : loadFiles(listFiles(options.content), budget);
}
