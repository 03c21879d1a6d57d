// What is made of stored files. The recorder asks these of a release, and the tests of today's build.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { brotliDecompressSync, inflateRawSync, deflateRawSync } from "node:zlib";
import { corpus, KiB, noise, TIMELESS, TINY, trace } from "./inputs";
import { directoryWith, fileWith, nandlab } from "./subject";

export function sha256(bytes) {
  return createHash("sha256").update(bytes).digest("hex");
}

/** A copy that may be written to. */
export function unpack(path) {
  return fileWith("unpacked", brotliDecompressSync(readFileSync(path)));
}

export function unpackDirectory(path) {
  const files = Object.entries(JSON.parse(readFileSync(unpack(path), "utf8")));
  return directoryWith(
    Object.fromEntries(files.map(([name, text]) => [name, Buffer.from(text, "latin1")])),
  );
}

/** How files that it never saw are classed, and how small the model's own dictionaries make them. */
export async function classify(model, classes) {
  const report = await nandlab.run(corpus("unseen", 8, 96 * KiB), {
    firmware: "pensieve",
    model,
    verify: true,
    set: { ...TINY, "classifier.classes": classes, "dictionary.learning": false },
  });
  const total = (key) => report.classes.reduce((sum, one) => sum + one[key], 0);
  return {
    classes: report.classes.map((one) => `${one.class}: ${one.chunks}, ${one.bypassed} bypassed`),
    verifyFailures: report.host.verifyFailures,
    compressedBytes: total("bytesOut") - 4 * KiB * (total("bypassed") + total("mispredicted")),
  };
}

/** The chips moved under each of the numbered loads. Requests come midway between decisions. */
export async function allocate(allocatorModel, loads, set = TIMELESS, allocator = "rlalloc") {
  const moves = {};
  for (const load of loads) {
    const tenants = 2 + (load % 4);
    const traces = Array.from({ length: tenants }, (_, tenant) => {
      const writes = [...noise(`${load} ${tenant}`, 1 + (load % 3))].map((draw, nth) => [
        10_000 * nth + 5000,
        "Write",
        0,
        8 * KiB * (1 + (draw % (1 + 4 * tenant))),
      ]);
      return trace(`${tenant}.csv`, [[0, "Write", 0, 8 * KiB], ...writes]);
    });
    const { counters } = await nandlab.run(traces, {
      board: "reference",
      firmware: "multistream",
      allocatorModel,
      precondition: "none",
      set: {
        ...set,
        allocator,
        "allocator.interval": "10ms",
        "rlalloc.learning": false,
        "rlalloc.exploration": 0,
      },
    });
    moves[load] = counters.chipMoves;
  }
  return moves;
}

/** The same network in the form that `--uncompressed` writes, which is too large to keep. */
export function asFloats(path) {
  const file = JSON.parse(readFileSync(path, "utf8"));
  file.model.layers = file.model.layers.map(({ scale, weights }) => {
    const bytes = new Int8Array(inflateRawSync(Buffer.from(weights, "base64")));
    const floats = Float32Array.from(bytes, (value) => value * scale);
    return { weights: deflateRawSync(floats, { level: 1 }).toString("base64") };
  });
  return fileWith(
    "floats",
    JSON.stringify({ ...file, sha256: sha256(JSON.stringify(file.model)) }),
  );
}

/** The reads refused, of 100 of every size, on flash with each of the array times in µs. */
export async function admit(model, readTimesUs, set = TIMELESS) {
  const rows = [...noise("sizes", 100)].map((draw, nth) => [
    20_000 * nth,
    "Read",
    0,
    8 * KiB * (1 + (draw % 16)),
  ]);
  const refused = {};
  for (const readTimeUs of readTimesUs) {
    const { runs } = await nandlab.array(trace("reads.csv", rows), {
      board: "reference",
      firmware: "bare",
      policy: ["heimdall"],
      model,
      precondition: "fill",
      set: {
        ...set,
        capacity: "auto",
        "flash.blocks": 16,
        "flash.pages": 2,
        "flash.overprovisioning": 0.75,
        "flash.readTime": `${readTimeUs}us`,
        "admission.asksNext": false,
      },
    });
    refused[readTimeUs] = runs[0].admission.reroutes;
  }
  return refused;
}

/** Its channels are so slow that the drive which a search found wins under any model of timing. */
export function tuning(db) {
  const board = fileWith(
    "slow.yaml",
    "extends: reference\nflash: { channels: 4, chips: 1, dies: 1, blocks: 48, pages: 128, channelBandwidth: 2MB/s }\n",
  );
  const out = board.replace("slow.yaml", "tuned");
  return { db, board, out, workers: 1, set: { "map.cacheSize": "all" } };
}

export function tuningTrace(name) {
  const rows = [...noise(name, 3000)].map((draw, nth) =>
    name === "scan"
      ? [500 * nth, "Read", 8 * KiB * nth, 8 * KiB]
      : [5000 * nth, draw % 8 === 0 ? "Write" : "Read", 64 * KiB * draw, 4 * KiB],
  );
  return trace(`${name}.csv`, rows);
}

/** A budget of two has room for the starting drive and for the best that ConfDB remembers. */
export function retune(db) {
  return nandlab.tune(tuningTrace("lookups"), { ...tuning(db), retune: true, budget: 2 });
}

export async function settingsFrom(files) {
  const nothing = trace("one.csv", [[0, "Read", 0, 4 * KiB]]);
  return (await nandlab.run(nothing, { ...files, precondition: "none" })).settings;
}

export async function analyse(path) {
  return {
    scores: await nandlab.fleetScore(path, { contamination: 0.2 }),
    dieScores: (await nandlab.fleetScore(path, { by: "die" })).scores,
    map: await nandlab.fleetMap(path, {}),
  };
}
