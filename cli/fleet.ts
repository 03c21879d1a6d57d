import { type Command, Option } from "commander";
import {
  describeVariance,
  flaggedTable,
  fleetTable,
  mapTable,
  RELIABILITY_NOTE,
  reliabilityTable,
} from "../lab/fleet/page";
import type {
  FleetAlert,
  FleetMapOptions,
  FleetRunOptions,
  FleetScoreOptions,
  FleetWatchOptions,
} from "../lab/fleet/types";
import { fleetMap, fleetRun, fleetScore, fleetWatch } from "../lab/verbs";
import { formatSeconds } from "../report/describe";
import { renderTable } from "../report/text-table";
import { printable } from "../sim/errors";
import { countOf } from "../sim/units";
import {
  addBrokerFlags,
  addDriveFlags,
  addJsonFlag,
  addRunnerFlags,
  collect,
  FIRMWARE_HELP,
  type JsonFlag,
  LIVE_FLAG,
} from "./flags";
import { untilInterrupted } from "./interrupt";
import { Output } from "./output";
import { withProgress } from "./progress";

const MOST_LISTED = 25;
const CONTAMINATION_FLAG = [
  "--contamination <share>",
  "flag this share of each class by rank, with or without evidence",
] as const;

function addFleetRun(fleet: Command): void {
  const command = fleet
    .command("run")
    .description("run populations of drives through workload classes, and count their error steps")
    .option("--drives <n>", "dealt out among the classes and kinds (default: 100)")
    .option(
      "--workload <name>",
      "retention, read-disturb, write-stress, thermal, wear-levelling, gc-stress, any workload, or all; repeatable",
      collect,
    )
    .option("--checkpoints <n>", "times that each drive is stressed and sampled (default: 3)")
    .option("--requests <n>", "in each sample (default: 3000)")
    .option("--weak <share>", "the share of the drives that have a weak die (default: 0)")
    .option("--firmware <name|file>", `${FIRMWARE_HELP} (default: conventional)`)
    .option("-o, --out <file>", "the file for the fleet", "fleet.json")
    .option("--csv <file>", "write the counts too, a row for each die and checkpoint")
    .addHelpText(
      "after",
      "\nExample:\n  nandlab fleet run --drives 1000 --weak 1% --out fleet.json",
    );
  addRunnerFlags(addDriveFlags(command, "tlc-datacenter at 128MiB"))
    .option("--mqtt <url>", "publish each checkpoint as telemetry")
    .option(...LIVE_FLAG)
    .option("--mqtt-linger <time>", "keep the embedded broker up this long afterwards");
  for (const option of command.options.filter(
    ({ long }) => long === "--board" || long === "--capacity",
  ))
    option.argParser(collect).description += "; repeat it for a mixed fleet";
  addBrokerFlags(command).action(async (flags: FleetRunOptions & JsonFlag) => {
    const json = flags.json === flags.out ? undefined : flags.json;
    const output = new Output(json, [flags.csv, flags.board, flags.workload]);
    const result = await withProgress((listeners) => fleetRun({ ...flags, ...listeners }));
    const written = printable(
      `Wrote ${flags.out} in ${formatSeconds(result.wall.seconds)}. Next: nandlab fleet score ${flags.out}`,
    );
    output.print(
      result,
      [
        renderTable(fleetTable(result)),
        renderTable(reliabilityTable(result)),
        RELIABILITY_NOTE,
        written,
      ].join("\n\n"),
    );
  });
}

function addCountsCommand(fleet: Command, name: string): Command {
  const command = fleet
    .command(name)
    .argument("<file>", "from `fleet run`, or any CSV of counts")
    .addOption(
      new Option("--by <sample>", "default: a fleet's drives, or a CSV's rows").choices([
        "drive",
        "die",
      ]),
    )
    .option("--ignore <column>", "leave a column out; repeatable", collect)
    .option("--html <file>", "write a page of charts");
  return addJsonFlag(command);
}

function addFleetScore(fleet: Command): void {
  addCountsCommand(fleet, "score")
    .description(
      "score drives or dies with ECOD inside each workload class, and explain the outliers",
    )
    .option(...CONTAMINATION_FLAG)
    .addHelpText(
      "after",
      "\nExample:\n  nandlab fleet score fleet.json --by die --html scores.html",
    )
    .action(async (file: string, flags: FleetScoreOptions & JsonFlag) => {
      const output = new Output(flags.json, [file, flags.html]);
      const result = await withProgress((listeners) =>
        fleetScore(file, { ...flags, ...listeners }),
      );
      const { scores, steps, populations, flagged } = result;
      const summary =
        `Scored ${countOf(scores.length, "row")} of ${countOf(steps.length, "step")} ` +
        `in ${countOf(populations.length, "population")}, ` +
        `and flagged ${countOf(flagged.length, "sample")}.`;
      const more = flagged.length > MOST_LISTED ? "\n--json lists the rest." : "";
      output.print(
        result,
        flagged.length === 0
          ? summary
          : `${summary}\n\n${renderTable(flaggedTable(result, MOST_LISTED), 4)}${more}`,
      );
    });
}

function addFleetMap(fleet: Command): void {
  addCountsCommand(fleet, "map")
    .description("map workloads by their median scores, in three principal components")
    .addOption(
      new Option("--fit <on>", "fit ECOD on all classes, or inside each (default: pooled)").choices(
        ["pooled", "class"],
      ),
    )
    .option("--place <file>", "put this file's workloads on the map too; repeatable", collect)
    .addHelpText(
      "after",
      "\nExample:\n  nandlab fleet map fleet.json --place new.json --html map.html",
    )
    .action(async (file: string, flags: FleetMapOptions & JsonFlag) => {
      const output = new Output(flags.json, [file, flags.html, flags.place]);
      const map = await withProgress((listeners) => fleetMap(file, { ...flags, ...listeners }));
      output.print(map, `${renderTable(mapTable(map), 2)}\n\n${describeVariance(map)}`);
    });
}

function describeAlert({ state, drive, workload, score, population, causes }: FleetAlert): string {
  const steps =
    causes.length > 3
      ? `${countOf(causes.length, "step")}, down to ${causes.at(-1)}`
      : causes.join(", ");
  return printable(
    `${state} ${drive} (${workload}): score ${score.toFixed(1)} among ${population}${steps && `, for ${steps}`}`,
  );
}

function addFleetWatch(fleet: Command): void {
  const command = fleet
    .command("watch")
    .description("score drives live from their telemetry and publish alerts, until Ctrl-C")
    .requiredOption("--mqtt <url>", "the broker; or embedded[:PORT], to start one on loopback")
    .option(...CONTAMINATION_FLAG)
    .option("--min-drives <n>", "score a class once it has this many (default: 10)")
    .addHelpText("after", "\nExample:\n  nandlab fleet watch --mqtt mqtt://127.0.0.1:1883");
  addJsonFlag(addBrokerFlags(command)).action(
    async (flags: Omit<FleetWatchOptions, "signal"> & JsonFlag) => {
      const output = new Output(flags.json);
      const hooks = {
        onReady: (): void => output.announce("ready"),
        onAlert: (alert: FleetAlert): void => output.announce(describeAlert(alert)),
      };
      const report = await untilInterrupted((signal) =>
        withProgress(({ onNotice }) => fleetWatch({ ...flags, ...hooks, onNotice, signal })),
      );
      const { used, malformed, stale, withoutCounts } = report.messages;
      const rows = {
        drives: report.drives,
        "alerts standing": report.alerts.length,
        "messages used": used,
        malformed,
        "repeated or late": stale,
        "without error counts": withoutCounts,
      };
      output.print(
        report,
        renderTable(Object.entries(rows).map(([label, count]) => [label, String(count)])),
      );
    },
  );
}

export function addVerb(program: Command): void {
  const fleet = program
    .command("fleet")
    .description("find fail-slow drives from the counts of their error steps")
    .addHelpText(
      "after",
      "\nExample:\n  nandlab fleet run --drives 100 --weak 2% --out fleet.json\n  nandlab fleet score fleet.json",
    );
  for (const add of [addFleetRun, addFleetScore, addFleetMap, addFleetWatch]) add(fleet);
}
