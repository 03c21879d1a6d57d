// Makes a release's folder from a built copy of it. See README.md.
import { notDeepStrictEqual, ok } from "node:assert";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, constants } from "node:zlib";
import { parse } from "yaml";
import { fieldsOf } from "./support/differences";
import * as face from "./support/face";
import { corpus, KiB, latencyLog, TIMELESS } from "./support/inputs";
import { recordImages } from "./support/record-images";
import { REPORTS } from "./support/reports";
import * as stored from "./support/stored";
import { nandlab, newPath } from "./support/subject";
import { declarations } from "./support/types";

const [commit, ...only] = process.argv.slice(2);
const path = (name) => join(__dirname, commit, name);
const sorted = (lines) => [...new Set(lines)].sort();

function pack(name, bytes) {
  const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 9 };
  writeFileSync(path(name), brotliCompressSync(bytes, { params }));
}

/** A result that changes with any of these would be a simulated timing in disguise. */
const NUDGES = [
  { "flash.programTime": "1us", "flash.commandTime": "100ns", "link.laneBandwidth": "100GB/s" },
  { "flash.programTime": "5us", "cores.clock": "2GHz", "flash.blocks": 300 },
  { "flash.channelBandwidth": "10GB/s", "flash.eraseTime": "5us", "placement.order": "WCDP" },
].map((nudge) => ({ ...TIMELESS, ...nudge }));

/** Up to eight of the cases whose results stand every nudge, to within `slack`. */
async function steady(observe, model, cases, slack = 0) {
  const results = await observe(model, cases);
  for (const nudge of NUDGES) {
    const nudged = await observe(model, Object.keys(results), nudge);
    for (const one in nudged) if (Math.abs(nudged[one] - results[one]) > slack) delete results[one];
  }
  const kept = Object.entries(results).slice(0, 8);
  ok(new Set(kept.map(([, result]) => result)).size > 2, `${model} says too little: ${kept}`);
  return Object.fromEntries(kept);
}

async function recordModels() {
  const [classifier, allocator, admission] = ["classifier", "allocator", "admission"].map((kind) =>
    path(`${kind}.model`),
  );
  await nandlab.trainClassifier(corpus("training", 24, 32 * KiB), { out: classifier, classes: 4 });
  await nandlab.trainAllocator({ out: allocator, steps: 300 });
  await nandlab.trainAdmission(latencyLog(6000), { out: admission });
  const moves = await steady(stored.allocate, allocator, Array(20).keys());
  notDeepStrictEqual(await stored.allocate(undefined, Object.keys(moves)), moves);
  return {
    classifier: await stored.classify(classifier, "best"),
    allocator: moves,
    admission: await steady(stored.admit, admission, [85, 700, 800, 1200], 2),
  };
}

async function recordConfDb() {
  const options = stored.tuning(newPath("confdb"));
  const scan = stored.tuningTrace("scan");
  await nandlab.tune(scan, { ...options, budget: 1, other: [scan] });
  const { category, best, files } = await nandlab.tune(stored.tuningTrace("lookups"), {
    ...options,
    budget: 12,
  });
  for (const part of ["board", "firmware"]) copyFileSync(files[part], path(`tuned.${part}.yaml`));
  const names = readdirSync(options.db).filter((name) => !/^(LOG|LOCK)/.test(name));
  const entries = names.map((name) => [name, readFileSync(join(options.db, name), "latin1")]);
  pack("confdb.br", JSON.stringify(Object.fromEntries(entries)));
  ok(category.isNew && best.changes.some(({ name }) => name === "flash.channelBandwidth"));
  notDeepStrictEqual((await stored.retune(newPath("empty"))).best.changes, best.changes);
  return {
    category: category.name,
    others: best.others.map(({ name }) => name),
    changes: best.changes,
  };
}

const SETTINGS_FILES = {
  "nested.firmware.yaml":
    "format: 1\nextends: lz4\nchunk.size: 16KiB # dotted\ngc:\n  victim: cost-benefit\n  copyback: true\n",
  "bare-keys.firmware.json": '{ "buffer": { "size": 1048576, "dirtyShare": "25%" } }\n',
  "unversioned.board.yaml":
    "extends: z-ssd\nflash: { blocks: 64, readTime: 4.5us, channelBandwidth: 400MT/s }\n",
};

/** The settings that each file changes or names, as a report gives them. */
async function recordSettingsFiles() {
  const records = {};
  for (const [name, text] of Object.entries(SETTINGS_FILES)) writeFileSync(path(name), text);
  for (const name of [...Object.keys(SETTINGS_FILES), "tuned.board.yaml", "tuned.firmware.yaml"]) {
    const part = name.split(".")[1];
    const { extends: base, ...named } = parse(readFileSync(path(name), "utf8"));
    const before = await stored.settingsFrom({ [part]: base });
    const settings = await stored.settingsFrom({ [part]: path(name) });
    const inherited = base && { board: "flash.cell", firmware: "compression.codec" }[part];
    records[name] = Object.fromEntries(
      Object.entries(settings).filter(
        ([key, value]) => key in named || key === inherited || value !== before[key],
      ),
    );
  }
  return records;
}

async function recordFleet() {
  await nandlab.fleetRun({
    ...face.SMALL_FLEET,
    drives: 20,
    checkpoints: 2,
    requests: 500,
    weak: 0.2,
    workload: ["retention", "retention-severe", "read-disturb", "write-stress"],
    out: path("fleet.json"),
    csv: path("fleet.csv"),
  });
  const files = ["fleet.json", "fleet.csv"];
  return Object.fromEntries(
    await Promise.all(files.map(async (name) => [name, await stored.analyse(path(name))])),
  );
}

/** Each setting's default, its words and the ends of its range, as far as the release takes them alone. */
async function acceptedSettings() {
  const lines = nandlab.listSettings().flatMap(({ name, default: initial, range }) => {
    const words = range.startsWith("text")
      ? []
      : range.replace(/^.* from /, "").split(/, or |, | to /);
    // What a capacity at the end of its range comes to depends on how boards are shrunk.
    const values = name === "capacity" ? ["1GiB"] : words;
    return [initial, ...values].map((value) => `${name}=${value}`);
  });
  const refused = await face.refusedSettings(sorted(lines));
  console.log("Refused, and so left out:", [...refused.keys()].join(" "));
  return sorted(lines).filter((line) => !refused.has(line));
}

async function recordReports() {
  const records = {};
  for (const [verb, make] of Object.entries(REPORTS)) {
    // Every report has the same settings, which are listed once.
    const fields = fieldsOf(await make({ path }));
    records[verb] = fields.filter(
      (field) => verb === "run" || !/\.settings\.(?!capacity)/.test(field),
    );
  }
  return records;
}

const RECORDS = {
  images: () => recordImages(path, pack),
  models: recordModels,
  confdb: recordConfDb,
  "settings-files": recordSettingsFiles,
  "fleet-analyses": recordFleet,
  exports: async () => sorted(face.exported()),
  "built-in": async () => sorted(face.builtIn()),
  "verbs-and-flags": async () => sorted(await face.verbsAndFlags()),
  "setting-values": acceptedSettings,
  "log-pages": async () => sorted(face.logPages()),
  topics: async () => sorted(await face.topics()),
  reports: recordReports,
};

async function main() {
  ok(commit && process.env.NANDLAB_SUBJECT, "NANDLAB_SUBJECT=BUILT_COPY ts-node record.ts COMMIT");
  mkdirSync(path(""), { recursive: true });
  writeFileSync(path("types.d.ts"), declarations());
  for (const name of only.length > 0 ? only : Object.keys(RECORDS)) {
    const indent = name === "fleet-analyses" ? 0 : 1;
    writeFileSync(path(`${name}.json`), `${JSON.stringify(await RECORDS[name](), null, indent)}\n`);
  }
}

void main();
