import type * as CliProgress from "cli-progress";
import type { Listeners } from "../sim/steps";

const STEPS = 1000;
/** Work that is over sooner needs no bar. */
const QUIET_MS = 300;

function startBar(phase: string): CliProgress.SingleBar {
  const { SingleBar, Presets } = require("cli-progress") as typeof CliProgress;
  // Leaving the cursor and line wrapping alone means that Ctrl-C has nothing to restore.
  const options = {
    format: "{bar} {percentage}% {phase}",
    clearOnComplete: true,
    linewrap: true,
    barsize: 30,
  };
  const bar = new SingleBar({ ...options, stream: process.stderr }, Presets.shades_classic);
  bar.start(STEPS, 0, { phase });
  return bar;
}

/** Shows notices on standard error, and a progress bar there if it is a terminal. */
export async function withProgress<Result>(
  work: (listeners: Listeners) => Promise<Result>,
): Promise<Result> {
  const startMs = performance.now();
  let bar: CliProgress.SingleBar | undefined;
  const clearBar = (): void => {
    bar?.stop();
    bar = undefined;
  };
  try {
    return await work({
      onProgress: ({ phase, share }) => {
        if (!process.stderr.isTTY || performance.now() - startMs < QUIET_MS) return;
        (bar ??= startBar(phase)).update(Math.floor(share * STEPS), { phase });
      },
      onNotice: (notice) => {
        clearBar();
        console.error(`note: ${notice}`);
      },
    });
  } finally {
    clearBar();
  }
}
