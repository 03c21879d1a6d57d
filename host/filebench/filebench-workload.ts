import { InputError, printable } from "../../sim/errors";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { countOf, formatBytes, MiB, NS_PER_SECOND } from "../../sim/units";
import { contentOf } from "../filesystem/file-system";
import { BLOCK_BYTES } from "../filesystem/inode";
import { Volume } from "../filesystem/volume";
import {
  emptyTally,
  type Plan,
  type Tally,
  type Target,
  type Variables,
  type Workload,
} from "../workloads/workload";
import { endingOf } from "./ending";
import { Fileset, scaleFilesets } from "./fileset";
import { ModelRun } from "./model-run";
import { parseModel } from "./parser";
import { compile, type Program } from "./program";

/** The rest is room for files to grow, and for metadata. */
const MOST_DRIVE_SHARE = 0.5;
const LEAST_DRIVE_BYTES = 4 * MiB;

function planFor(path: string, program: Program, shellCommands: number, target: Target): Plan {
  const { settings, capacityBytes, content } = target;
  if (capacityBytes < LEAST_DRIVE_BYTES)
    throw new InputError(`${path}: a file system needs 4 MiB or more. Raise the capacity.`);
  const limitBytes = Math.min(
    MOST_DRIVE_SHARE * capacityBytes,
    content === undefined ? Infinity : settings["fs.contentSize"],
  );
  const { specs, notices } = scaleFilesets(program.filesets, limitBytes);
  const volume = new Volume(capacityBytes);
  const placing = {
    volume,
    content,
    random: new Random(target.seed, `filesets ${target.tenant}`),
    nextNumber: 0,
  };
  const filesets = specs.map((spec) => new Fileset(spec, placing));
  const presentBytes = filesets.reduce(
    (sum, fileset) => sum + fileset.initialBlocks * BLOCK_BYTES,
    0,
  );

  const ending = endingOf(program, settings["filebench.runTime"]);
  const threads = countOf(
    program.threads.reduce((sum, { instances }) => sum + instances, 0),
    "thread",
  );
  const cold = presentBytes > 0 ? ", none of them cached" : "";
  notices.push(
    `Runs ${ending.words} on a modelled file system that starts with ${formatBytes(presentBytes)} of files${cold}.`,
    ...program.notices,
  );
  if (shellCommands > 0) notices.push(`Passed over ${countOf(shellCommands, "system command")}.`);
  function* count(): Steps<Tally> {
    notices.push("Its requests depend on the drive's speed, so only a run can count them.");
    yield 1;
    return { ...emptyTally(), seconds: ending.isOpen ? 0 : ending.runNs / NS_PER_SECOND };
  }
  return {
    load: `closed loop, ${threads}`,
    depth: 0,
    runsOnTime: true,
    notices,
    *survey(markRead) {
      for (const { firstBlock, initialBlocks } of filesets) {
        if (initialBlocks > 0) markRead(firstBlock * BLOCK_BYTES, initialBlocks * BLOCK_BYTES);
        yield 1;
      }
      return { bytesWritten: 0 };
    },
    contentAt: (offsetBytes) => {
      const block = Math.floor(offsetBytes / BLOCK_BYTES);
      const owner = filesets.find(
        ({ firstBlock, initialBlocks }) =>
          block >= firstBlock && block < firstBlock + initialBlocks,
      );
      return owner && contentOf(...owner.initialOwnerOf(block))?.offset;
    },
    count,
    start: (port) =>
      new ModelRun(port, {
        program,
        volume,
        filesets: new Map(filesets.map((one) => [one.spec.name, one])),
        ending,
        target,
      }),
  };
}

/** The paths that a model names are never touched: its files exist only on the simulated drive. */
export function openFilebenchModel(
  name: string,
  path: string,
  text: string,
  overrides: Variables,
): Workload {
  const model = parseModel(path, text);
  const variableNames = [...model.variables.keys(), ...(text.toLowerCase().match(/\$\w+/g) ?? [])];
  for (const [key, value] of Object.entries(overrides)) {
    for (const [variable, parsed] of parseModel(
      `--var ${key}`,
      `set $${key.replace(/^\$/, "")}=${value}`,
    ).variables)
      model.variables.set(variable, parsed);
  }
  const program = compile(printable(path), model);
  return {
    name,
    format: "filebench",
    variableNames,
    plan: (target) => planFor(printable(path), program, model.shellCommands, target),
  };
}
