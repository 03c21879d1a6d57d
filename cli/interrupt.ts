const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Turns the first Ctrl-C into an abort signal, so that `work` can tidy up. A second one kills. */
export async function untilInterrupted<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const release = (): void => SIGNALS.forEach((name) => process.off(name, interrupt));
  const interrupt = (name: string): void => {
    release();
    controller.abort(name);
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    return await work(controller.signal);
  } catch (error) {
    // Dying of the signal tells the shell why we stopped.
    if (controller.signal.aborted && error === controller.signal.reason)
      process.kill(process.pid, error as string);
    throw error;
  } finally {
    release();
  }
}
