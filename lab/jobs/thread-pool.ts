import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import type { Listeners } from "../../sim/steps";

type Tasks<Module> = Record<keyof Module, (input: never) => unknown>;

/** Runs a module's exported functions on worker threads, and reports how many have finished. */
export class ThreadPool<Module extends Tasks<Module>> {
  private readonly pool: Piscina;
  private phase = "";
  private started = 0;
  private finished = 0;
  private readonly stop = (): void => void this.pool.destroy();

  constructor(
    filename: string,
    private readonly listeners: Listeners,
    maxThreads = availableParallelism(),
  ) {
    this.pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads,
      // Threads that sleep on a lock between tasks would not serve their sockets and timers.
      atomics: "disabled",
      // The caller's flags, such as --eval or --input-type, are not for our threads.
      execArgv: [],
      idleTimeout: 60_000,
    });
    listeners.signal?.addEventListener("abort", this.stop);
  }

  onMessage(listener: (message: unknown) => void): void {
    this.pool.on("message", listener);
  }

  beginPhase(phase: string): void {
    this.phase = phase;
    this.started = this.finished = 0;
  }

  async run<Name extends keyof Module & string>(
    name: Name,
    input: Parameters<Module[Name]>[0],
  ): Promise<Awaited<ReturnType<Module[Name]>>> {
    const { onProgress, signal } = this.listeners;
    this.started++;
    signal?.throwIfAborted();
    const result = (await this.pool.run(input, { name }).catch((error: unknown) => {
      throw signal?.aborted === true ? signal.reason : error;
    })) as Awaited<ReturnType<Module[Name]>>;
    onProgress?.({ phase: this.phase, share: ++this.finished / this.started });
    return result;
  }

  close(): Promise<void> {
    this.listeners.signal?.removeEventListener("abort", this.stop);
    return this.pool.destroy();
  }
}
