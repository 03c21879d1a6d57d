import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import type { InspectOptions } from "./options";

type Tasks<Module> = Record<keyof Module, (input: never) => unknown>;

/** Runs a module's exported functions on worker threads, and reports how many have finished. */
export class Workers<Module extends Tasks<Module>> {
  private readonly pool: Piscina;
  private phase = "";
  private started = 0;
  private finished = 0;

  constructor(
    filename: string,
    private readonly listeners: Pick<InspectOptions, "onProgress" | "signal">,
  ) {
    this.pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads: availableParallelism(),
      idleTimeout: 60_000,
    });
  }

  beginPhase(phase: string): void {
    this.phase = phase;
    this.started = this.finished = 0;
  }

  async run<Name extends keyof Module & string>(
    name: Name,
    input: Parameters<Module[Name]>[0],
  ): Promise<ReturnType<Module[Name]>> {
    const { onProgress, signal } = this.listeners;
    this.started++;
    const result = (await this.pool.run(input, { name })) as ReturnType<Module[Name]>;
    signal?.throwIfAborted();
    onProgress?.({ phase: this.phase, share: ++this.finished / this.started });
    return result;
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}
