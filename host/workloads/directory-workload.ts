import { basename, resolve } from "node:path";
import { InputError, printable } from "../../sim/errors";
import type { Steps } from "../../sim/steps";
import { countOf, formatBytes, KiB } from "../../sim/units";
import { type FileTree, listFiles, loadFiles } from "../content/file-tree";
import { ClosedLoop, type RequestSource } from "./closed-loop";
import {
  addRequest,
  emptyTally,
  Op,
  type Plan,
  type Tally,
  type Target,
  type Workload,
} from "./workload";

const REQUEST_BYTES = 128 * KiB;
const DEPTH = 32;

function* extentsOf(tree: FileTree): Generator<[offset: number, bytes: number], void> {
  for (const { offsetBytes, paddedBytes } of tree.files) {
    for (let done = 0; done < paddedBytes; done += REQUEST_BYTES) {
      yield [offsetBytes + done, Math.min(REQUEST_BYTES, paddedBytes - done)];
    }
  }
}

function sourceOf(
  op: Op,
  extents: Iterator<[number, number], void>,
  endBytes: number,
): RequestSource {
  let reachedBytes = 0;
  return {
    issue: (port, onDone) => {
      const extent = extents.next();
      if (extent.done === true) return false;
      const [offset, bytes] = extent.value;
      reachedBytes = offset;
      port.submit(op, offset, bytes, port.clock.nowNs, onDone, offset);
      return true;
    },
    shareDone: () => reachedBytes / endBytes,
  };
}

function planFor(path: string, tree: FileTree, target: Target): Plan {
  if (tree.paddedBytes > target.capacityBytes) {
    throw new InputError(
      `${printable(path)}: its files take ${formatBytes(tree.paddedBytes)}, and the drive has ` +
        `${formatBytes(target.capacityBytes)} for them. Raise the capacity, or choose a smaller directory.`,
    );
  }
  const setDepth = target.settings["host.depth"];
  const depth = setDepth === "auto" ? DEPTH : setDepth;
  function* count(): Steps<Tally> {
    const tally = emptyTally();
    for (const [, bytes] of extentsOf(tree)) {
      addRequest(tally, Op.write, bytes);
      addRequest(tally, Op.read, bytes);
    }
    addRequest(tally, Op.flush, 0);
    yield 1;
    return tally;
  }
  return {
    load: `closed loop, depth ${depth}`,
    depth,
    notices: [
      `${countOf(tree.files.length, "file")} of ${formatBytes(tree.bytes)}, each padded to 4 KiB, ` +
        `to be written, flushed and read back.`,
      ...tree.notices,
    ],
    survey: count,
    count,
    start: (port) => {
      const oneFlush: [number, number][] = [[0, 0]];
      const sources = [
        sourceOf(Op.write, extentsOf(tree), tree.paddedBytes),
        sourceOf(Op.flush, oneFlush.values(), tree.paddedBytes),
        sourceOf(Op.read, extentsOf(tree), tree.paddedBytes),
      ];
      return new ClosedLoop(
        port,
        sources.map((source) => [{ source, depth }]),
      );
    },
  };
}

/** Lays a directory's files end to end on the drive, then reads them back. */
export function openDirectory(path: string): Workload {
  const tree = listFiles(path);
  return {
    name: basename(resolve(path)),
    format: "directory",
    needsContent: true,
    loadContent: (budget) => loadFiles(tree, budget),
    plan: (target) => planFor(path, tree, target),
  };
}
