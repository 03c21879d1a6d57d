import { expect } from "chai";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { synthesizeContent } from "../../../host/content/synthetic";
import { run } from "../../../index";
import { chooseClassCount } from "../../../lab/train/classifier/train-classifier";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { stockPhrases } from "../../support/data";
import { directoryWith, fileWith, nandlab, refusal, ROOT } from "../../support/files";

const random = new Random(1, "training");

describe("the class count", () => {
  it("is the one that stores least, or the fewest within 1% of that", () => {
    const chosen = (...shares) =>
      chooseClassCount(shares.map((storedShare, index) => ({ classes: 4 << index, storedShare })));
    expect(chosen(0.5, 0.45, 0.4)).to.equal(16);
    expect(chosen(0.5, 0.403, 0.4)).to.equal(8);
    expect(chosen(0.4, 0.45, 0.5)).to.equal(4);
  });
});

describe("train classifier", () => {
  const mixed = synthesizeContent(1).bytes;
  const files = Array.from({ length: 40 }, (_, index) => [
    index,
    index % 2
      ? stockPhrases(random, 16 * KiB)
      : mixed.subarray(index * 100 * KiB, (index * 100 + 32) * KiB),
  ]);
  const model = join(directoryWith(), "my.model");
  const unseen = directoryWith({ phrases: stockPhrases(random, 512 * KiB) });
  let report;

  before(() => {
    const { stdout, stderr } = nandlab(
      "train",
      "classifier",
      directoryWith(Object.fromEntries(files)),
      "--out",
      model,
      "--json",
    );
    expect(stderr).to.equal("");
    report = JSON.parse(stdout);
  });

  it("splits by file, and picks the class count that stores least", () => {
    expect(report.files.training + report.files.validation + report.files.test).to.equal(40);
    expect(report.files.test).to.be.within(5, 12);
    const least = Math.min(...report.sweep.map(({ storedShare }) => storedShare));
    expect(
      report.sweep.find(({ classes }) => classes === report.forests[0].classes).storedShare,
    ).to.be.within(least, 1.01 * least);
    expect(report.forests[0].accuracy).to.be.within(report.forests[0].commonestClassShare, 1);
    expect(report.accuracyBySampleBytes.map(({ sampleBytes }) => sampleBytes)).to.deep.equal([
      64, 128, 256, 512, 1024, 2048, 4096,
    ]);
  });

  it("writes a model whose dictionaries the drive uses, with no training of its own", async () => {
    const set = { "cycles.dictionaryTrain": 1e9, "dictionary.learning": false };
    const {
      flash,
      host,
      coreSeconds,
      model: used,
    } = await run(unseen, { firmware: "pensieve", model, verify: true, set });
    expect([host.verifyFailures, used]).to.deep.equal([0, model]);
    expect(flash.programs).to.be.below((await run(unseen, { firmware: "lz4" })).flash.programs / 3);
    expect(coreSeconds.learn).to.be.below(0.1);
  });

  /** The model, changed; with its checksum made to fit, if asked. */
  const altered = (change, isSigned = false) => {
    const file = JSON.parse(readFileSync(model, "utf8"));
    change(file);
    if (isSigned)
      file.sha256 = createHash("sha256").update(JSON.stringify(file.model)).digest("hex");
    return JSON.stringify(file, null, 1);
  };

  it("writes a model that survives being reformatted", async () => {
    const saved = fileWith("saved", `\ufeff${altered(() => {}).replaceAll("\n", "\r\n")}`);
    expect(
      (await run(unseen, { firmware: "pensieve", model: saved })).counters.dictionariesStored,
    ).to.be.above(0);
  });

  const damaged = {
    "cut short": [() => readFileSync(model).subarray(0, 5000), /damaged/],
    empty: [() => "", /damaged/],
    "one number off": [
      () => altered(({ model }) => (model.axes[0][0] += 0.001)),
      /checksum does not match/,
    ],
    "another kind": [() => "{}", /is no classifier model/],
    unversioned: [() => altered((file) => (file.format = "1")), /format is not a number/],
    newer: [() => altered((file) => (file.format = 2)), /format 2.*Upgrade/],
    "for other features": [
      () => altered(({ model }) => (model.profileVersion = 9), true),
      /features/,
    ],
    "with a broken tree": [
      () => altered(({ model }) => model.forests[0].trees[0].splice(-2), true),
      /damaged/,
    ],
    "with a broken table": [
      () => altered(({ model }) => (model.forests[0].classes[1].huffman = "AwA="), true),
      /damaged/,
    ],
  };
  for (const [how, [content, message]] of Object.entries(damaged)) {
    it(`refuses a model that is ${how}`, async () => {
      expect(
        await refusal(
          run(unseen, { firmware: "pensieve", model: fileWith("bad.model", content()) }),
        ),
      )
        .to.match(message)
        .and.include("bad.model");
    });
  }

  it("refuses a model that the firmware cannot use", async () => {
    expect(await refusal(run(unseen, { firmware: "pensieve-paper", model }))).to.match(
      /classifier.classes is 64/,
    );
    expect(await refusal(run(unseen, { model }))).to.match(/firmware with a classifier/);
  });

  it("refuses too few files", () => {
    const { status, stderr } = nandlab("train", "classifier", unseen, "--out", model);
    expect(status).to.equal(2);
    expect(stderr).to.match(/1 distinct file.*ten or more/);
  });
});

describe("the built-in model", () => {
  it("holds numbers only, and no piece of any file", () => {
    const { model } = JSON.parse(readFileSync(join(ROOT, "models", "classifier.json"), "utf8"));
    const kinds = new Set();
    JSON.stringify(model, (_, value) => kinds.add(typeof value) && value);
    expect([...kinds]).to.have.members(["object", "number", "boolean"]);
  });
});
