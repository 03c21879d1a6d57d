import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Feature } from "../../../host/admission/history";
import {
  jointLabels,
  labelPeriods,
  searchThresholds,
  withoutNoise,
} from "../../../host/admission/labels";
import { featuresAt, readsOf } from "../../../host/admission/read-log";
import { array, listSettings, run, trainAdmission } from "../../../index";
import { Random } from "../../../sim/random";
import { directoryWith, fileWith, nandlab, refusal } from "../../support/files";
import { periodicLog } from "../../support/latency-log";
import { TINY_FLASH } from "../../support/rig";

const newPath = (name) => join(directoryWith(), name);
const logOf = (latenciesUs, gapUs = 1e4) => ({
  submitsNs: latenciesUs.map((_, row) => row * gapUs * 1000),
  latenciesNs: latenciesUs.map((us) => us * 1000),
  bytes: latenciesUs.map(() => 4096),
  areReads: latenciesUs.map(() => true),
});

describe("a drive's history", () => {
  it("holds only reads that have completed, unless it peeks as the artifact does", () => {
    const log = logOf([50, 900, 50, 50], 100);
    const seen = (peeks) => {
      const features = featuresAt(readsOf(log, peeks), 2);
      return [features[Feature.queue], features[Feature.pastLatenciesUs]];
    };
    expect([seen(false), seen(true)]).to.deep.equal([
      [1, 50],
      [1, 900],
    ]);
  });
});

describe("labels", () => {
  const fast = (count) => Array.from({ length: count }, (_, row) => 100 + (row % 3));
  const reads = readsOf(
    logOf([...fast(50), 900, 900, 900, 90, 900, 900, ...fast(50), 900, ...fast(50)]),
  );
  const thresholds = searchThresholds(reads);
  const labels = labelPeriods(reads, thresholds);

  it("cover a period whole, a fast read inside it too", () =>
    expect([...labels.subarray(48, 56)]).to.deep.equal([0, 0, 1, 1, 1, 1, 1, 1]));

  it("lose that read, and a lone slow one, to the filters", () => {
    const kept = withoutNoise(reads, labels, thresholds);
    expect([52, 53, 106].map((row) => kept.includes(row))).to.deep.equal([true, false, false]);
  });

  it("make a joint group slow if half of it is", () =>
    expect([...jointLabels(Uint8Array.of(0, 0, 1, 1, 0, 0), 3)]).to.deep.equal([0, 1, 1, 0, 0, 0]));
});

describe("training admission", () => {
  it("finds slow periods in a log, in a small model that agrees with the float one (long)", async () => {
    const { honest, quantised, ablation } = await trainAdmission(periodicLog(2000).path, {
      out: newPath("model"),
      ablation: true,
    });
    expect(honest.rows).to.equal(1000);
    expect(honest.rocAuc).to.be.above(0.95);
    expect(quantised.agreement).to.be.at.least(0.99);
    expect(quantised.bytes).to.be.below(28_000);
    expect([ablation[0].step, ablation.at(-1).step]).to.deep.equal(["LinnOS", "noise filters"]);
  });

  it("reads what --latency-log wrote, and judges a simulation's labels by the truth (long)", async () => {
    const [latencyLog, out] = [newPath("log.csv"), newPath("model")];
    const { host } = await run(heavy, { set, precondition: "steady", latencyLog });
    expect(await trainAdmission(latencyLog, { out })).to.include({
      source: "log",
      reads: host.reads,
    });
    const edited = `Monday's run\n\n${readFileSync(latencyLog, "utf8").replace("latencyNs", "Latency (ns)")}`;
    expect(await trainAdmission(fileWith("edited.csv", edited), { out })).to.include({
      source: "log",
      reads: host.reads,
    });
    const [plain, augmented] = [
      await trainAdmission(heavy, { set, out }),
      await trainAdmission(heavy, { set, out, augment: true }),
    ];
    expect(plain.labelsAgainstTruth.periods.f1).to.be.above(0.6);
    expect(augmented.trainingRows).to.be.above(3 * plain.trainingRows);
  });

  it("refuses a bad line by its number, and a log that is too short", async () => {
    const attempt = (text) =>
      refusal(
        trainAdmission(fileWith("a.csv", `arrivalNs,latencyNs,bytes,op\n${text}`), {
          out: newPath("m"),
        }),
      );
    expect(await attempt("1,2,512,read\n2,x,512,read")).to.match(/a.csv:3: "x" is not a number/);
    expect(await attempt("1,2,512,read\n#N/A,2,512,read")).to.match(/a.csv:3: "#N.A" is not/);
    expect(await attempt("1,2,512,read")).to.match(/it has 1 read/);
  });
});

/** Reads at a steady pace, with bursts of writes if there is a `burst`. */
function trace(burst, reads = 2400) {
  const random = new Random(burst, "trace");
  const rows = Array.from({ length: reads }, (_, row) => [
    `${row * 1e6} 0 ${8 * random.below(1000)} 8 1`,
    ...Array.from(
      { length: row % 200 === 100 ? burst : 0 },
      () => `${row * 1e6} 0 ${8 * random.below(1000)} 32 0`,
    ),
  ]);
  return fileWith("load.trace", rows.flat().join("\n"));
}
const [heavy, light] = [trace(24), trace(0)];
const set = {
  ...TINY_FLASH,
  capacity: "auto",
  "buffer.idleTime": "1ms",
  "trace.timeUnit": "ns",
  "scheduler.suspendPrograms": false,
  "scheduler.suspendErases": false,
};

describe("an array", () => {
  it("measures all policies on the same reads, and the learned ones cut the mean by 40% (long)", async () => {
    const html = newPath("page.html");
    const { runs } = await array([heavy, light], { set, html });
    expect(runs.map(({ name }) => name)).to.deep.equal([
      "baseline",
      "random",
      "hedging",
      "c3",
      "linnos",
      "heimdall",
      "shorter-queue",
      "forecast",
    ]);
    for (const { host } of runs)
      expect(host.reads).to.be.closeTo(2400, 2).and.equal(runs[0].host.reads);
    for (const { latencyUs } of [runs[4], runs[5], runs[7]])
      expect(latencyUs.read.mean / runs[0].latencyUs.read.mean).to.be.below(0.6);
    expect([runs[2].admission.hedges > 0, runs[5].admission.probes > 0]).to.deep.equal([
      true,
      true,
    ]);
    expect(readFileSync(html, "utf8")).to.contain("Tail latency of reads");
  });

  it("loses under 5% to heimdall when it is idle", async () => {
    const { runs } = await array([light, light], { set, policy: ["baseline", "heimdall"] });
    expect(runs[1].latencyUs.read.mean / runs[0].latencyUs.read.mean).to.be.within(1, 1.05);
  });

  it("returns the right bytes from any mirror, on unlike drives", async () => {
    const { runs } = await array(heavy, {
      set,
      verify: true,
      firmware: ["conventional", "lz4"],
      policy: ["random", "hedging", "forecast"],
    });
    for (const { host, verified, drives } of runs) {
      expect([verified, host.verifyFailures, host.errors]).to.deep.equal([true, 0, 0]);
      expect(drives[1].flash.programs).to.be.within(1, drives[0].flash.programs - 1);
    }
  });

  it("spreads a lone mirrored workload's reads over its drives", async () => {
    const { runs } = await array(light, { set, drives: 3, policy: ["baseline"] });
    const reads = runs[0].drives.map(({ flash }) => flash.reads);
    expect(Math.min(...reads)).to.be.above(0.7 * Math.max(...reads));
  });

  it("forecasts which of two unlike drives is faster, where their queues are as short", async () => {
    const boardWith = (time) => fileWith("board.yaml", `flash.readTime: ${time}`);
    const { runs } = await array(light, {
      set: { ...set, "cache.size": 0, "admission.hedges": "neither" },
      board: [boardWith("400us"), boardWith("50us")],
      policy: ["shorter-queue", "forecast"],
    });
    const [shorter, forecast] = runs.map(({ latencyUs }) => latencyUs.read.mean);
    expect(forecast).to.be.below(0.4 * shorter);
  });

  it("sends second copies as admission.hedges and admission.hedgeTime say", async () => {
    const hedgesWith = async (more) => {
      const policy = ["shorter-queue", "forecast"];
      const { runs } = await array([heavy, light], { set: { ...set, ...more }, policy });
      return runs.map(({ admission }) => admission.hedges > 0);
    };
    expect(await hedgesWith({})).to.deep.equal([false, true]);
    expect(await hedgesWith({ "admission.hedges": "both" })).to.deep.equal([true, true]);
    expect(await hedgesWith({ "admission.hedges": "neither" })).to.deep.equal([false, false]);
    expect(await hedgesWith({ "admission.hedgeTime": "1s" })).to.deep.equal([false, false]);
  });

  it("says so when most reads are sent twice", async () => {
    const noticesAt = async (time) => {
      const more = { "cache.size": 0, "admission.hedgeTime": time };
      const { runs } = await array(light, { set: { ...set, ...more }, policy: ["forecast"] });
      return runs[0].notices.join();
    };
    expect(await noticesAt("10us")).to.include("sent most reads twice");
    expect(await noticesAt("1s")).not.to.include("twice");
  });

  it("waits longer as the scale grows, among noisy neighbours", async () => {
    const meanAt = async (scale) => {
      const { runs } = await array(trace(0, 2500), {
        set,
        drives: 6,
        noisy: 3,
        scale,
        policy: ["baseline"],
      });
      return runs[0].latencyUs.read.mean;
    };
    expect(await meanAt(6)).to.be.above(await meanAt(1));
  });

  it("takes a user's policy, and blames it for a wrong answer", async () => {
    const withAnswer = (answer) =>
      array([light, light], {
        set,
        policy: [{ name: "mine", decisionNs: 50, refuses: () => answer }],
      });
    const [{ admission }] = (await withAnswer(true)).runs;
    expect([admission.reroutes, admission.probes > 0]).to.deep.equal([4800, true]);
    expect(await refusal(withAnswer("yes"))).to.match(/admission policy "mine"/);
  });

  it("suggests the nearest policy", () => {
    const { status, stderr } = nandlab("array", light, "--policy", "heimdal");
    expect([status, stderr.includes("Did you mean heimdall")]).to.deep.equal([2, true]);
  });

  describe("with a model that knows no slow drive", () => {
    const model = newPath("model");
    const watched = { ...set, "admission.window": 600, "admission.retraining": true };
    const outcome = async (more) =>
      (
        await array([trace(40, 3000), light], {
          model,
          policy: ["heimdall"],
          set: { ...watched, ...more },
        })
      ).runs[0];
    let retrained;
    before(async () => {
      await trainAdmission(periodicLog(400, 1).path, { out: model });
      retrained = await outcome({});
    });

    it("gets its accuracy back only by retraining", async () => {
      const last = ({ admission }) =>
        admission.windows.findLast(({ drive }) => drive === 0).accuracy;
      expect(last(await outcome({ "admission.retraining": false }))).to.be.below(0.8);
      expect(last(retrained)).to.be.above(0.8);
    });

    const changes = {
      inferenceTime: "5us",
      rerouteTime: "50us",
      probeInterval: "20ms",
      asksNext: false,
      window: 900,
      retraining: false,
    };
    for (const { name } of listSettings().filter(({ name }) =>
      /^admission\.(?!jointSize|hedge)/.test(name),
    )) {
      it(`is changed by ${name}`, async () => {
        const { latencyUs } = await outcome({ [name]: changes[name.split(".")[1]] });
        expect(latencyUs.read.mean).not.to.equal(retrained.latencyUs.read.mean);
      });
    }
  });

  it("infers less often with admission.jointSize", async () => {
    const { runs } = await array([light, light], {
      set: { ...set, "admission.jointSize": 4, "admission.asksNext": false },
      policy: ["heimdall"],
    });
    expect(runs[0].admission.inferences).to.be.closeTo(runs[0].admission.reads / 4, 2);
  });
});
