import type { Command } from "commander";
import { watch } from "../lab/verbs";
import type { WatchOptions } from "../lab/watch/watch";
import { countOf } from "../sim/units";
import { addBrokerFlags, addJsonFlag, type JsonFlag } from "./flags";
import { untilInterrupted } from "./interrupt";
import { Output } from "./output";
import { withProgress } from "./progress";

export function addVerb(program: Command): void {
  const command = program
    .command("watch")
    .description("serve a live page of every drive on a broker, until Ctrl-C")
    .requiredOption("--mqtt <url>", "the broker; or embedded[:PORT], to start one on loopback")
    .option("--port <n>", "the page's port on loopback; 0 is any free one (default: 8460)")
    .addHelpText("after", "\nExample:\n  nandlab watch --mqtt mqtt://127.0.0.1:1883");
  addJsonFlag(addBrokerFlags(command)).action(
    async (flags: Omit<WatchOptions, "signal"> & JsonFlag) => {
      const output = new Output(flags.json);
      const onReady = (url: string): void => output.announce(`The live page is at ${url}`);
      const report = await untilInterrupted((signal) =>
        withProgress(({ onNotice }) => watch({ ...flags, onReady, onNotice, signal })),
      );
      const { used, passedOver } = report.messages;
      output.print(
        report,
        `Heard ${countOf(used, "message")} from ${countOf(report.drives.length, "drive")}, and passed over ${passedOver}.`,
      );
    },
  );
}
