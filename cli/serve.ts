import type { Command } from "commander";
import type { ServeOptions } from "../lab/serve/resolve";
import { serve } from "../lab/verbs";
import { renderReports } from "../report/runs-text";
import {
  addDriveFlags,
  addImageFlags,
  addModelFlags,
  addTelemetryFlags,
  FIRMWARE_HELP,
  type Flags,
} from "./flags";
import { untilInterrupted } from "./interrupt";
import { Output, reportFailures } from "./output";
import { withProgress } from "./progress";

export function addVerb(program: Command): void {
  const command = program
    .command("serve")
    .description("serve a drive over NVMe/TCP and NBD until Ctrl-C, and then print its report")
    .option("--nvme-tcp <port>", "serve NVMe/TCP; 0 is any free port")
    .option(
      "--nqn <name>",
      "the NVMe/TCP subsystem's name (default: nqn.2026-12.dev.nandlab:drive0)",
    )
    .option("--nbd <port>", "serve NBD. With neither flag, both are served, on 4420 and 10809")
    .option(
      "--fdp [isolation]",
      "start with Flexible Data Placement on: persistent (the default) or initial",
    )
    .option("--listen <address>", "the address to listen on (default: 127.0.0.1)")
    .option("--unpaced", "complete commands as fast as possible, not at their simulated latency")
    .option(
      "--no-sync",
      "do not sync the image at a flush: faster, but a crash of this machine can damage it",
    )
    .option("--new-identity", "give the image a new serial number and identifiers, as a copy needs")
    .option("--firmware <name|file>", `${FIRMWARE_HELP} (default: conventional)`)
    .addHelpText(
      "after",
      "\nExample:\n  nandlab serve --firmware pensieve --capacity 1GiB --image drive.img --nvme-tcp 4420",
    );
  addTelemetryFlags(addModelFlags(addImageFlags(addDriveFlags(command)))).action(
    async (flags: Omit<ServeOptions, "signal"> & Pick<Flags, "json">) => {
      const output = new Output(flags.json, [
        flags.image,
        flags.board,
        flags.firmware,
        flags.model,
      ]);
      const host =
        flags.listen?.includes(":") === true ? `[${flags.listen}]` : (flags.listen ?? "127.0.0.1");
      const onReady: ServeOptions["onReady"] = ({ nvmeTcp, nbd }) => {
        const places = Object.entries({ "nvme-tcp": nvmeTcp, nbd }).filter(
          ([, port]) => port !== undefined,
        );
        output.announce(
          `ready ${places.map(([name, port]) => `${name}=${host}:${port}`).join(" ")}`,
        );
      };
      const report = await untilInterrupted((signal) =>
        withProgress(({ onNotice }) => serve({ ...flags, onNotice, onReady, signal })),
      );
      output.print(report, renderReports({ runs: [report] }));
      reportFailures([report]);
    },
  );
}
