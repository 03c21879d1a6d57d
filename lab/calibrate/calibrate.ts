// From fio's results to a board: read, sort, fit, compare, write.
import { exposedBytes } from "../../boards/capacity";
import { writePage } from "../../report/page";
import { checkOutputs, writeFileWhole } from "../../report/whole-file";
import { schemas, type Settings } from "../../rig/schema";
import { type Configuration, configure, isBoardDefault } from "../../rig/settings/configure";
import { InputError, locate, printable } from "../../sim/errors";
import { choice } from "../../sim/setting";
import { countOf, formatBytes } from "../../sim/units";
import { withRunner } from "../jobs/job-runner";
import { seedOf, strayOptionNotices } from "../options";
import { boardValuesOf, renderBoardFile } from "./board-file";
import { type Case, casesOf, chooseFitted, inOrder } from "./cases";
import { agreementOf, compared } from "./compared";
import { Fitter } from "./fit";
import { describeCalibration } from "./page";
import { DEFAULT_CAPACITY_BYTES, STARTING_BOARD } from "./parameters";
import { readResults } from "./results";
import { FAITHFUL_EFFORT, Trials, withCapacityMet } from "./trials";
import type { Agreement, CalibrateOptions, Calibration } from "./types";

const MOST_TRUSTED_ERRORS = { iops: 0.1, p99: 0.3 };
const OPTIONS: Readonly<Record<keyof CalibrateOptions, true>> = {
  board: true,
  set: true,
  capacity: true,
  out: true,
  check: true,
  precondition: true,
  seed: true,
  html: true,
  workers: true,
  redis: true,
  onNotice: true,
  onProgress: true,
  signal: true,
};

function checkOptions(
  paths: readonly string[],
  { check, board, out, html, capacity }: CalibrateOptions,
): void {
  if (paths.length === 0)
    throw new InputError("calibrate needs fio's results. --print-jobs gives jobs to run.");
  if (check === true && board === undefined)
    throw new InputError("--check needs a board to compare. Add --board.");
  if (check === true && out !== undefined)
    throw new InputError("--check fits nothing, so it writes no board. Leave it or --out out.");
  if (check !== true && out === undefined)
    throw new InputError(
      "calibrate needs a file for the board. Add --out FILE, or --check --board B only to compare.",
    );
  if (String(capacity).toLowerCase() === "model")
    throw new InputError(
      "--capacity is the real drive's here, such as 960GB. calibrate makes its own models.",
    );
  checkOutputs([out, html], [paths, board]);
}

function startOf({ board, set, capacity }: CalibrateOptions): {
  start: Settings;
  configuration: Configuration;
} {
  const own = configure({ board, set, capacity });
  const stray = [...own.given.keys()].find(
    (key) => !(key in schemas.board) && !isBoardDefault(key),
  );
  if (stray !== undefined)
    throw new InputError(`--set: a board cannot hold ${stray}. Leave it out.`);
  if (board !== undefined) {
    const { unfitted, settings } = own;
    return { start: { ...unfitted, capacity: exposedBytes(settings) }, configuration: own };
  }
  const hasSize = own.given.has("capacity") || own.given.has("flash.blocks");
  const given = Object.fromEntries([...own.given].map(([key, { text }]) => [key, text]));
  const { unfitted } = configure({
    set: { ...STARTING_BOARD, ...(!hasSize && { capacity: DEFAULT_CAPACITY_BYTES }), ...given },
  });
  return { start: unfitted, configuration: own };
}

function caseNotices(cases: readonly Case[], { precondition }: CalibrateOptions): string[] {
  const guessed = cases.filter(({ isGuessed }) => isGuessed).map(({ name }) => name);
  const steady = cases.filter((one) => one.precondition === "steady").length;
  const writing = cases.filter(({ kind }) => kind !== "reads").length;
  const states = [
    steady > 0 &&
      `${countOf(steady, "result")} of random writes to be from a drive in steady state`,
    writing > steady &&
      `${countOf(writing - steady, "result")} with writes to be from a drive that needed no GC`,
  ].filter(Boolean);
  return [
    guessed.length > 0 &&
      `group_reporting kept the options of only one job in ${guessed.join(", ")}. The other's are guessed from its figures, so ${guessed.length === 1 ? "it is" : "they are"} shown, but not fitted or counted.`,
    writing > 0 &&
      precondition === undefined &&
      `Took ${states.join(", and ")}. --precondition says otherwise.`,
  ]
    .filter((notice) => notice !== false)
    .map(printable);
}

function fitNotices(fitted: readonly Case[], agreement: readonly Agreement[]): string[] {
  const lacks = (kind: Case["kind"]): boolean => !fitted.some((one) => one.kind === kind);
  const unseen = [
    lacks("reads") && lacks("mixed") && "reads",
    lacks("writes") && lacks("mixed") && "writes",
    lacks("mixed") && "reads beside writes",
    fitted.every(({ precondition }) => precondition !== "steady") && "writes under GC",
  ].filter((name) => name !== false);
  const judged = agreement.at(-1) as Agreement;
  const isPoor = (["iops", "p99"] as const).some(
    (figure) => (judged[figure]?.median ?? 0) > MOST_TRUSTED_ERRORS[figure],
  );
  return [
    unseen.length > 0 &&
      `No fitted result has ${unseen.join(", or ")}, so do not trust the board's figures for them.`,
    judged.use === "fitted" &&
      "There were too few results of any one kind to hold some out, so nothing shows that the board predicts.",
    isPoor &&
      "The board is a poor match. Check --precondition, give what you know of the drive with --set, or add results.",
  ].filter((notice) => notice !== false);
}

export async function calibrate(
  results: string | readonly string[],
  options: CalibrateOptions = {},
): Promise<Calibration> {
  const [paths, startMs, seed] = [[results].flat(), performance.now(), seedOf(options)];
  const { check, out, html, onProgress } = options;
  checkOptions(paths, options);
  const notices: string[] = [];
  const tell = (...said: string[]): void =>
    said.forEach((notice) => (notices.push(notice), options.onNotice?.(notice)));
  const { start, configuration } = startOf(options);
  const given = new Set(configuration.given.keys());
  const asked =
    options.precondition &&
    locate("--precondition", () =>
      choice("fill", ["fill", "steady"], "").parse(String(options.precondition)),
    );
  const read = readResults(paths);
  tell(...strayOptionNotices(options, OPTIONS), ...configuration.notices, ...read.notices);
  const cases = inOrder(casesOf(read.results, exposedBytes(start), asked));
  const fitted = check === true ? [] : chooseFitted(cases);
  if (cases.length === 0 || (check !== true && fitted.length === 0))
    throw new InputError(
      "none of the results can be used. --print-jobs gives jobs whose results can.",
    );
  tell(...caseNotices(cases, options));
  if (
    check !== true &&
    options.board === undefined &&
    !given.has("capacity") &&
    !given.has("flash.blocks")
  )
    tell(
      `fio's results do not give the drive's size, so the board has ${formatBytes(DEFAULT_CAPACITY_BYTES)}. Add --capacity.`,
    );

  return withRunner(options, async (runner) => {
    const keepsBlocks = check === true || given.has("flash.blocks");
    const trials = new Trials(runner, seed, keepsBlocks);
    const { board, determined } =
      check === true
        ? { board: configuration.settings, determined: new Set<string>() }
        : await new Fitter(trials, fitted, start, given).fit((share) =>
            onProgress?.({ phase: "fitting", share }),
          );
    let done = 0;
    const compare = async (one: Case): Promise<Calibration["results"][number]> => {
      // With other random numbers than the fit's.
      const figures = await trials.run(one, board, FAITHFUL_EFFORT, seed + 1);
      onProgress?.({ phase: "comparing", share: ++done / cases.length });
      const use = check === true ? "checked" : fitted.includes(one) ? "fitted" : "held out";
      return compared(one, one.isGuessed ? "guessed" : use, figures);
    };
    const all = await Promise.all(cases.map(compare));
    const agreement = agreementOf(all);
    if (out !== undefined) tell(...fitNotices(fitted, agreement));
    const values =
      out === undefined
        ? []
        : boardValuesOf(withCapacityMet(board, keepsBlocks), given, determined);
    const wall = { seconds: Math.round(performance.now() - startMs) / 1000 };
    const calibration: Calibration = {
      format: 1,
      board: out ?? configuration.boardName,
      values,
      results: all,
      agreement,
      notices,
      wall,
    };
    if (out !== undefined) writeFileWhole(out, renderBoardFile(values, agreement));
    if (html !== undefined) writePage(html, describeCalibration(calibration));
    return calibration;
  });
}
