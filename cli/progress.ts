import type * as CliProgress from "cli-progress";
import type { Listeners, Progress } from "../sim/steps";
import { formatTimeLeft, TimeLeft } from "./time-left";

const STEPS = 1000;
/** Work that is over sooner needs no bar. */
const QUIET_MS = 300;
const LONG_SECONDS = 25;
const REMEDIES: Readonly<Record<string, string>> = {
  preconditioning: "--capacity model shortens it, and it is far quicker without content.",
  running: "--duration, or --runtime for a Filebench model, ends it sooner.",
};

function startBar(phase: string): CliProgress.SingleBar {
  const { SingleBar, Presets } = require("cli-progress") as typeof CliProgress;
  // Leaving the cursor and line wrapping alone means that Ctrl-C has nothing to restore.
  const options = {
    format: "{bar} {percentage}% {phase}{left}",
    clearOnComplete: true,
    linewrap: true,
    barsize: 30,
  };
  const bar = new SingleBar({ ...options, stream: process.stderr }, Presets.shades_classic);
  bar.start(STEPS, 0, { phase, left: "" });
  return bar;
}

/** Shows notices on standard error, how long any long work will take, and a progress bar if it is a terminal. */
export async function withProgress<Result>(
  work: (listeners: Listeners) => Promise<Result>,
): Promise<Result> {
  const startMs = performance.now();
  let bar: CliProgress.SingleBar | undefined;
  const clearBar = (): void => {
    bar?.stop();
    bar = undefined;
  };
  const onNotice = (notice: string): void => {
    clearBar();
    console.error(`note: ${notice}`);
  };
  const timeLeft = new TimeLeft();
  const announced = new Set<string>();
  const onProgress = (progress: Progress): void => {
    const { phase, share } = progress;
    const nowMs = performance.now();
    const seconds = timeLeft.estimate(progress, nowMs);
    const left = seconds === undefined ? "" : formatTimeLeft(seconds);
    if (seconds !== undefined && seconds > LONG_SECONDS && !announced.has(phase)) {
      announced.add(phase);
      onNotice(
        `At this pace, ${phase} will take about ${left} more. ${REMEDIES[phase] ?? ""}`.trim(),
      );
    }
    if (!process.stderr.isTTY || nowMs - startMs < QUIET_MS) return;
    (bar ??= startBar(phase)).update(Math.floor(share * STEPS), {
      phase,
      left: left && `, ${left} left`,
    });
  };
  try {
    return await work({ onProgress, onNotice });
  } finally {
    clearBar();
  }
}
