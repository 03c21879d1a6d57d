import { existsSync } from "node:fs";
import { dirname, relative, sep } from "node:path";
import { stringify } from "yaml";
import { writePage } from "../../report/page";
import { checkOutputs, writeFileWhole } from "../../report/whole-file";
import { CODE_FILE } from "../../rig/plugins/user-code";
import { formatSettings, isOwnSetting, schemas, settingNamed } from "../../rig/schema";
import { configure } from "../../rig/settings/configure";
import { InputError, printable } from "../../sim/errors";
import { MemoryBudget } from "../../sim/memory";
import { SHARE } from "../../sim/units";
import { hashOf } from "../jobs/code-version";
import { withRunner } from "../jobs/job-runner";
import { numberOption, type RunOptions, seedOf } from "../options";
import { checkBoots } from "./candidate-job";
import { categoryOf } from "./clusters";
import { ConfDb } from "./conf-db";
import { Judge } from "./judge";
import { Limits, startingDrive } from "./limits";
import { describeTuning } from "./page";
import { doubtsOf } from "./words";
import { ownParametersFor, parametersFor } from "./parameters";
import { type Sample, takeSample } from "./samples";
import { Search } from "./search";
import { Space } from "./space";
import type { TuneAnswer, TuneOptions, TuneReport } from "./types";
import { Validator } from "./validator";

/** The others, until ConfDB has a second category. */
const USUAL_OTHERS = ["rand-read", "seq-write", "like-prn1"];

/** The path of firmware that is code. All that any other holds is among a candidate's settings. */
function codeOf({ firmware }: TuneOptions): string | undefined {
  if (typeof firmware === "object")
    throw new InputError("tune takes firmware of your own as a file, which its answer can import.");
  return firmware !== undefined && CODE_FILE.test(firmware) && existsSync(firmware)
    ? firmware
    : undefined;
}

export function spaceFor(options: TuneOptions): Space {
  const { set = {}, content } = options;
  const { ownSchema } = configure({ firmware: codeOf(options) });
  const start = startingDrive(options);
  const limits = new Limits(start, options);
  const pinned = Object.keys(set).map((key) => settingNamed(key) ?? key);
  if (start["link.type"] === "sata") pinned.push("link.lanes", "link.laneBandwidth");
  const extra = { "flash.channels": Math.min(limits.mostChannels, start["flash.channels"]) };
  const parameters = [
    ...parametersFor(start, content !== undefined, pinned, extra),
    ...ownParametersFor(start, ownSchema, pinned),
  ];
  return new Space(parameters, start, limits);
}

async function sampleAll(names: readonly string[], options: RunOptions): Promise<Sample[]> {
  const samples = [];
  for (const name of names) samples.push(await takeSample(name, options));
  return samples;
}

/** Opens a category for the sample if none is like it. */
export async function classify(
  db: ConfDb,
  sample: Sample,
): Promise<{ id: string; own: Sample; isNew: boolean; rest: Sample[] }> {
  const all = await db.list("category");
  // A workload with very unlike phases could miss the centres of its own category.
  const same = all.findIndex(({ windows }) => String(windows) === String(sample.windows));
  const index =
    same >= 0
      ? same
      : (categoryOf(
          all.map(({ windows }) => windows),
          sample.windows,
        ) ?? all.length);
  const [id, isNew] = [String(index).padStart(6, "0"), index === all.length];
  if (isNew) await db.put("category", id, sample);
  return { id, own: all[index] ?? sample, isNew, rest: all.filter((_, other) => other !== index) };
}

function writeSettingsFiles({ best }: TuneAnswer, files: TuneReport["files"], code?: string): void {
  const rows = Object.entries(best.settings);
  const isFirmware = ([key]: (typeof rows)[number]): boolean =>
    key in schemas.firmware || isOwnSetting(key);
  const board = Object.fromEntries(rows.filter((row) => !isFirmware(row)));
  const firmware = Object.fromEntries(rows.filter(isFirmware));
  writeFileWhole(files.board, stringify({ format: 1, ...board }));
  if (code === undefined)
    return writeFileWhole(files.firmware, stringify({ format: 1, ...firmware }));
  const path = JSON.stringify(`./${relative(dirname(files.firmware), code).replaceAll(sep, "/")}`);
  writeFileWhole(
    files.firmware,
    `import original from ${path};\n\nexport default { ...original, set: ${JSON.stringify(firmware, null, 2)} };\n`,
  );
}

export async function tune(workload: string, options: TuneOptions = {}): Promise<TuneReport> {
  const startMs = performance.now();
  const { out = "tuned", html, other = [], content, onProgress, signal } = options;
  const code = codeOf(options);
  const files = {
    board: `${out}.board.yaml`,
    firmware: `${out}.firmware.${code === undefined ? "yaml" : "ts"}`,
  };
  checkOutputs(
    [files.board, files.firmware, html],
    [workload, other, options.board, options.firmware, options.costs],
  );
  const weights = {
    alpha: numberOption(
      "--alpha",
      options.alpha ?? (options.load === undefined ? 0.9 : 0.3),
      [0, 1],
      SHARE,
    ),
    beta: numberOption("--beta", options.beta ?? 0.1, [0, 1], SHARE),
  };
  const budget = numberOption("--budget", options.budget ?? 200, [1, 2000]);
  const load =
    options.load === undefined
      ? undefined
      : numberOption("--load", options.load, [0.001, 1], SHARE);
  const seed = seedOf(options);
  const space = spaceFor(options);
  const origin = space.nearestAllowed();
  const start = space.settingsAt(space.start);
  checkBoots(configure({ set: start, firmware: code }), new MemoryBudget());
  const chosen = configure(options);
  for (const notice of chosen.notices) options.onNotice?.(notice);
  const target = await takeSample(workload, options);
  const ofOthers = { set: start, firmware: code, seed, onProgress, signal };
  const named = await sampleAll(other, ofOthers);
  const ageAndFaults = Object.fromEntries(
    Object.entries(formatSettings(chosen.settings)).filter(([key]) => key in schemas.conditions),
  );
  const db = await ConfDb.open(options.db ?? "nandlab-confdb");
  try {
    return await withRunner({ ...options, onProgress: undefined }, async (runner) => {
      const { id, own, isNew, rest } = await classify(db, target);
      const usual = USUAL_OTHERS.filter((name) => name !== workload);
      const others =
        [named, rest].find(({ length }) => length > 0) ?? (await sampleAll(usual, ofOthers));
      const [samples, isRandom] = [[target, ...others], options.random === true];
      // A faithful model that is full of content would fill the memory.
      const heldOutSize = content === undefined ? "model" : "least";
      const validator = new Validator(db, runner, {
        seed,
        content,
        firmware: code,
        set: ageAndFaults,
      });
      const namedHashes = named.map(({ searched }) => validator.hashOfExcerpt(searched));
      const asked = [
        validator.key,
        start,
        space.parameters,
        space.limits,
        weights,
        load,
        budget,
        isRandom,
        namedHashes,
      ];
      const key = `${id}/${hashOf(JSON.stringify(asked))}`;
      const judge = new Judge({ start, samples, weights, load, heldOutSize }, validator);
      const search = new Search({ space, origin, budget, seed, isRandom }, judge, options);
      let answer = options.retune === true ? undefined : await db.get("answer", key);
      const known = answer !== undefined;
      if (answer === undefined) {
        const searches = await db.list("tried", id);
        const result = await search.run(options.retune === true ? searches.flat() : []);
        answer = result.answer;
        await db.put("tried", `${id}/${String(searches.length).padStart(6, "0")}`, result.tried);
        await db.put("answer", key, answer);
      } else {
        options.onNotice?.(
          printable(
            `ConfDB has the answer for workloads like ${own.name}. --retune searches on from it.`,
          ),
        );
      }
      writeSettingsFiles(answer, files, code);
      if (options.fullSize !== true)
        options.onNotice?.(
          content === undefined
            ? "The search ran on drives too small to be faithful. The held-out gains are on faithful flash, but of short excerpts. --full-size checks them."
            : "With --content, every gain is of short excerpts on small drives, which are no faithful models of GC. --full-size checks them.",
        );
      const fullSize =
        options.fullSize === true
          ? await judge.check(
              answer.best.settings,
              (share) => onProgress?.({ phase: "checking at full size", share }),
              "full",
            )
          : undefined;
      const report: TuneReport = {
        format: 1,
        workload: target.name,
        category: { name: own.name, isNew },
        ...(load !== undefined && { load }),
        maxCost: space.limits.mostCost,
        costs: space.limits.costs,
        known,
        ...answer,
        ...(fullSize && { fullSize }),
        files,
        seed,
        wall: { seconds: (performance.now() - startMs) / 1000, simulations: validator.simulations },
      };
      for (const notice of doubtsOf(report)) options.onNotice?.(notice);
      if (html !== undefined) writePage(html, describeTuning(report));
      return report;
    });
  } finally {
    await db.close();
  }
}
