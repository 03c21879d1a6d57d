// Runs drawn drives on every core, and prints each that fails as a command line.
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { MessageChannel, type MessagePort, isMainThread } from "node:worker_threads";
import { Piscina } from "piscina";
import { CAPACITOR_WAS_IN_VAIN } from "../../rig/instruments/power-cuts";
import { formatCount } from "../../sim/units";
import type { DrawnRun } from "./draw";
import { commandLineOf, runTrial, type Trial } from "./trial";

interface Task {
  readonly seed: number;
  readonly meanPowerCuts: number;
  /** Told what is about to run, which a thread that hangs can no longer say. */
  readonly port: MessagePort;
}

export function soakOne({ seed, meanPowerCuts, port }: Task): Promise<Trial> {
  return runTrial(seed, meanPowerCuts, (drawn) => port.postMessage(drawn));
}

function readFlags(): Record<"drives" | "cuts" | "seed" | "threads" | "patience", number> {
  const defaults = {
    drives: 2000,
    cuts: 55,
    seed: 1,
    threads: availableParallelism(),
    patience: 300,
  };
  const options = Object.fromEntries(
    Object.keys(defaults).map((name) => [name, { type: "string" } as const]),
  );
  const given = Object.entries(parseArgs({ options }).values).map(([name, text]) => {
    if (!/^\d+$/.test(String(text))) throw new Error(`--${name} takes a whole number.`);
    return [name, Number(text)];
  });
  return { ...defaults, ...Object.fromEntries(given) };
}

async function main(): Promise<void> {
  const flags = readFlags();
  const pool = new Piscina({
    filename: __filename,
    name: "soakOne",
    minThreads: flags.threads,
    maxThreads: flags.threads,
  });
  const totals = {
    drives: 0,
    "power cuts": 0,
    requests: 0,
    "read-only": 0,
    "with a capacitor and no flash left": 0,
    failures: 0,
  };
  const summary = (): string =>
    Object.entries(totals)
      .map(([name, count]) => `${formatCount(count)} ${name}`)
      .join(", ");

  const watch = async (seed: number): Promise<Trial> => {
    const { port1, port2: port } = new MessageChannel();
    let drawn: DrawnRun | undefined;
    port1.on("message", (next: DrawnRun) => (drawn = next));
    const task: Task = { seed, meanPowerCuts: flags.cuts, port };
    const signal = AbortSignal.timeout(1000 * flags.patience);
    try {
      return (await pool.run(task, { transferList: [port], signal })) as Trial;
    } catch (error) {
      if (drawn === undefined) throw error;
      const fault = signal.aborted ? `still running after ${flags.patience} s` : String(error);
      return { drawn, fault };
    } finally {
      port1.close();
    }
  };

  let nextSeed = flags.seed;
  const work = async (): Promise<void> => {
    while (nextSeed < flags.seed + flags.drives) {
      const { drawn, report, fault } = await watch(nextSeed++);
      totals.drives++;
      totals["power cuts"] += report?.recoveries.length ?? 0;
      totals.requests += report === undefined ? 0 : report.host.reads + report.host.writes;
      totals["read-only"] += Number(report?.health.readOnly === true);
      totals["with a capacitor and no flash left"] += Number(
        report?.notices.includes(CAPACITOR_WAS_IN_VAIN) === true,
      );
      totals.failures += Number(fault !== undefined);
      if (fault !== undefined) console.log(`# ${fault}\n${commandLineOf(drawn)}`);
      if (totals.drives % 100 === 0) console.error(summary());
    }
  };
  await Promise.all(Array.from({ length: flags.threads }, work));
  await pool.destroy();
  console.log(summary());
  process.exitCode = totals.failures === 0 ? 0 : 1;
}

if (isMainThread) void main();
