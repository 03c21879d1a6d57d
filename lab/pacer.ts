import { setImmediate } from "node:timers/promises";
import type { Steps } from "../host/workloads/workload";
import type { InspectOptions } from "./options";

const SLICE_MS = 25;

/** Runs long work in slices, returning to Node between them so that sockets and Ctrl-C stay alive. */
export async function pace<Result>(
  phase: string,
  steps: Steps<Result>,
  { onProgress, signal }: Pick<InspectOptions, "onProgress" | "signal">,
): Promise<Result> {
  for (let sliceStartMs = performance.now(); ;) {
    signal?.throwIfAborted();
    const step = steps.next();
    if (step.done === true) return step.value;
    if (performance.now() - sliceStartMs < SLICE_MS) continue;
    onProgress?.({ phase, share: Math.min(1, step.value) });
    await setImmediate();
    sliceStartMs = performance.now();
  }
}
