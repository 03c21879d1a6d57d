import { setImmediate } from "node:timers/promises";

const SLICE_MS = 25;

/** Long work in pieces. It yields the share that is done. */
export type Steps<Result = void> = Generator<number, Result, void>;

export interface Progress {
  /** Such as "scanning", "preconditioning" or "running". */
  readonly phase: string;
  /** From 0 to 1, within the phase. */
  readonly share: number;
}

/** Whoever is waiting for long work. */
export interface Listeners {
  readonly onProgress?: (progress: Progress) => void;
  /** Hears each of the report's notices as it arises. */
  readonly onNotice?: (notice: string) => void;
  /** Stops the work, whose promise then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** Runs long work in slices, returning to Node between them so that sockets and Ctrl-C stay alive. */
export async function pace<Result>(
  phase: string,
  steps: Steps<Result>,
  { onProgress, signal }: Listeners = {},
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

/** Runs long work to its end at once, for a caller that cannot wait between its pieces. */
export function finish<Result>(steps: Generator<unknown, Result, void>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done === true) return step.value;
  }
}
