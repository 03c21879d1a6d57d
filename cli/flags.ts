import { type Command, Option } from "commander";
import type { RunOptions } from "../lab/options";
import { PRECONDITIONS } from "../report/report";
import { InputError, printable, quote } from "../sim/errors";

/** What commander hands to a verb. Flags are named after the library's options. */
export type Flags = Omit<RunOptions, "onProgress" | "onNotice" | "signal" | "firmware"> & {
  firmware?: string;
  json?: string | true;
};

export function addSetting(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InputError(`${quote(text)} is not key=value, as in chunk.size=16KiB.`);
  return { ...earlier, [text.slice(0, equals).trim()]: text.slice(equals + 1) };
}

export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

function parseSeed(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : NaN;
}

export function addJsonFlag(command: Command): Command {
  return command.option(
    "--json [file]",
    "write JSON to a file; with - or no file, to standard output alone",
  );
}

export function addSeedFlag(command: Command): Command {
  return command.option("--seed <n>", "seed for everything random (default: 1)", parseSeed);
}

export function addRunnerFlags(command: Command): Command {
  return command
    .option("--workers <n>", "threads to run on (default: one a core)")
    .option("--redis <url>", "send the jobs through this server, to `nandlab worker`");
}

export function addDriveFlags(command: Command, board = "ls2088a"): Command {
  return addJsonFlag(addSeedFlag(command))
    .option("--board <name|file>", `board profile, or a YAML or JSON file (default: ${board})`)
    .option(
      "--capacity <size>",
      "expose this much, such as 4GiB; model is the smallest faithful scale model",
    )
    .option("--set <key=value>", "any setting, such as chunk.size=16KiB; repeatable", addSetting);
}

/** Those that decide how a workload is read and fitted to the drive. */
export function addWorkloadFlags(command: Command, board?: string): Command {
  return addDriveFlags(command, board)
    .option("--columns <names>", "for a trace in no known format, such as time,-,op,offset,size")
    .option("--var <name=value>", "override a Filebench model's variable; repeatable", addSetting)
    .option("--runtime <time>", "replace a Filebench model's run time, such as 10s")
    .option("--depth <n>", "requests in flight for each job; replays a trace closed-loop");
}

export function addImageFlags(command: Command): Command {
  return command
    .option("--image <file>", "keep the flash in this file, which is made if there is none")
    .option("--snapshot", "start from the image, and leave it unchanged");
}

export function addModelFlags(command: Command): Command {
  return command
    .option("--model <file>", "a model from `train classifier`, in place of the built-in forest")
    .option(
      "--allocator-model <file>",
      "a model from `train allocator`, in place of the built-in network",
    );
}

export function addLoadFlags(command: Command, precondition: string): Command {
  return command
    .addOption(
      new Option(
        "--precondition <mode>",
        `what is on flash beforehand (default: ${precondition})`,
      ).choices(PRECONDITIONS),
    )
    .option(
      "--duration <time>",
      "stop issuing requests after this much simulated time, such as 10s",
    )
    .option("--content <dir>", "files whose bytes the writes carry");
}

export function addRunFlags(command: Command): Command {
  return addModelFlags(addImageFlags(addLoadFlags(addWorkloadFlags(command), "touched")))
    .option("--fill <share>", "how much of the drive preconditioning writes, such as 70%")
    .option("--warmup <time|size|steady>", "leave the workload's start out of every figure")
    .option(
      "--protect <tenant=latency>",
      "a target for a workload's read p99.9, by name or place, as in 1=500us; repeatable",
      collect,
    )
    .option("--verify", "turn content on and check every read against what was written")
    .option("--power-cuts <n>", "cut the power at n seeded moments, recover, and verify");
}

export function addResultFlags(command: Command): Command {
  return addOutputFlags(command).option(
    "--breakdown",
    "split latency into its parts, and give the use of cores, channels and dies",
  );
}

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup("Results:")
    .option("--html <file>", "write a page of charts")
    .option("--csv <file>", "write a row of figures for each run")
    .option(
      "--assert <condition>",
      "exit with 1 unless it holds, as in 'latencyUs.read.p99<500'; repeatable",
      collect,
    );
}

export const LIVE_FLAG = [
  "--live",
  "serve a page of the drives as they run, and print its address",
] as const;

export function addTelemetryFlags(command: Command): Command {
  command
    .optionsGroup("Telemetry:")
    .option("--mqtt <url>", "publish to a broker; or embedded[:PORT], to start one on loopback")
    .option(...LIVE_FLAG);
  return addBrokerFlags(command)
    .option("--drive-name <name>", "the drive's level in the topics (default: drive0)")
    .option("--mqtt-interval <time>", "simulated time between samples (default: 10ms)")
    .option("--mqtt-rate <n>", "the most samples published in a real second (default: 10)")
    .option(
      "--mqtt-wait <time>",
      "how long the report waits for a broker that is away (default: 30s)",
    )
    .option("--mqtt-linger <time>", "keep the embedded broker up this long afterwards");
}

export function addBrokerFlags(command: Command): Command {
  return command
    .option("--mqtt-prefix <topic>", "what the topics start with (default: nandlab)")
    .option("--mqtt-ca <file>", "the certificate authority to trust, for mqtts://")
    .option("--mqtt-cert <file>", "a client certificate")
    .option("--mqtt-key <file>", "its key");
}

export const FIRMWARE_HELP = "a preset, or a YAML, JSON, TypeScript or JavaScript file";

export const WORKLOAD_HELP =
  "a built-in name, a trace, a fio job file, a Filebench model or a directory";

export type JsonFlag = Pick<Flags, "json">;

/** Commander keeps the last of a repeated flag, and the last value of a repeated key. */
export function noticeRepeats(command: Command): void {
  command.commands.forEach(noticeRepeats);
  for (const option of command.options.filter(
    (one) => one.parseArg !== collect && (one.required || one.optional),
  )) {
    const earlier = new Map<string, string>();
    command.on(`option:${option.name()}`, (text: string | null) => {
      const key = option.flags.includes("=") ? String(text).split("=")[0].trim() : "";
      const before = earlier.get(key);
      if (before !== undefined && before !== String(text))
        console.error(
          printable(
            `note: Passed over ${option.long} ${before}, as ${option.long} ${text} follows it.` +
              (option.long === "--firmware" ? " compare runs several." : ""),
          ),
        );
      earlier.set(key, String(text));
    });
  }
}
