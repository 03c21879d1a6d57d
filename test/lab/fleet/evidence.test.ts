import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fleetRun, fleetScore } from "../../../index";
import { LiveScores } from "../../../lab/fleet/live-scores";
import { upperLimitOf } from "../../../lab/fleet/reliability";
import { directoryWith, fileWith, nandlab, ROOT } from "../../support/files";

const small = { capacity: "16MiB", requests: 500, workers: 1, checkpoints: 2 };
const namesOf = ({ flagged }) => flagged.map(({ name }) => name);

describe("a flag", () => {
  const healthy = Array.from({ length: 50 }, (_, drive) => [
    `d${drive}`,
    100 + 7 * drive,
    drive % 5,
  ]);
  const scoreOf = (rows, options?, header = "drive,retries,soft") =>
    fleetScore(fileWith("counts.csv", [header, ...rows].join("\n")), options);

  it("goes to the drive that ECOD ties with the healthiest: fleet-tie.csv", async () => {
    const { flagged } = await fleetScore(join(ROOT, "test", "fixtures", "fleet-tie.csv"));
    expect(flagged.map(({ name, evidence }) => [name, evidence.count])).to.deep.equal([
      ["d17", 40_000],
    ]);
  });

  it("goes to nobody in a healthy fleet, unless a share is asked for", async () => {
    expect(namesOf(await scoreOf(healthy))).to.deep.equal([]);
    expect(namesOf(await scoreOf(healthy, { contamination: 0.1 }))).to.have.length(4);
  });

  it("goes to every sick drive, the worst first, and never to one for being quiet", async () => {
    const more = [["quiet", 0, 0], ...[1, 5, 3, 2, 4].map((nth) => [`s${nth}`, 300, 100 * nth])];
    expect(namesOf(await scoreOf([...healthy, ...more]))).to.deep.equal([
      "s5",
      "s4",
      "s3",
      "s2",
      "s1",
    ]);
  });

  it("works on rates, and says that it cannot on signed numbers", async () => {
    const rates = [...healthy, ["sick", 9000, 0]].map(([name, a, b]) => [name, a / 1e6, b - 2]);
    const notices = [];
    expect(namesOf(await scoreOf(rates, { onNotice: (text) => notices.push(text) }))).to.deep.equal(
      ["sick"],
    );
    expect(notices.join()).to.match(/negative numbers is no count.*"soft"/);
  });

  it("compares a drive with its own generation and capacity alone", async () => {
    const rows = [
      ...healthy.map((row) => [...row, "A", 960]),
      ...healthy.slice(0, 5).map(([name, a, b]) => [`big-${name}`, 50 * a, b, "A", 7680]),
      ["sick", 5000, 0, "A", 960],
    ];
    const header = "drive,retries,soft,Generation,Capacity (GB)";
    const scores = await scoreOf(rows, {}, header);
    expect(scores.populations.map(({ kind }) => kind)).to.deep.equal(["A 960", "A 7680"]);
    expect(namesOf(scores)).to.deep.equal(["sick"]);
    expect(namesOf(await scoreOf(rows, { ignore: ["capacity (gb)"] }, header))).to.have.length(6);
  });

  it("is raised live for each weak drive, within its kind", () => {
    const live = new LiveScores(undefined, 10);
    const take = (drive, kind, deep) => {
      const errorSteps = { names: ["hard", "soft-1"], counts: [1000, deep] };
      const sample = { format: 1, kind, sequence: 0, time: new Date().toISOString(), errorSteps };
      live.take(drive, Buffer.from(JSON.stringify(sample)));
    };
    for (let drive = 0; drive < 30; drive++)
      take(`new${drive}`, "new", drive < 3 ? 200 + drive : drive % 3);
    for (let drive = 0; drive < 10; drive++) take(`old${drive}`, "old", 200 + drive);
    expect(live.update().map(({ drive }) => drive)).to.deep.equal(["new0", "new1", "new2"]);
  });
});

describe("a mixed fleet", () => {
  it("keeps each kind's own steps, and is scored within kinds from its file and its CSV", async () => {
    const older = fileWith("older.yaml", "extends: tlc-datacenter\nem.retryLevels: 14\n");
    const [out, csv] = ["fleet.json", "counts.csv"].map((name) => join(directoryWith(), name));
    const fleet = await fleetRun({
      ...small,
      board: [older, "tlc-datacenter"],
      drives: 24,
      weak: 1 / 24,
      workload: ["retention"],
      out,
      csv,
    });
    expect(Object.keys(fleet.kinds)).to.deep.equal(["older 16 MiB", "tlc-datacenter 16 MiB"]);
    const weak = fleet.drives.find(({ weakDies }) => weakDies.length > 0);
    const usesOf = (step) =>
      weak.checkpoints[1].counts[weak.weakDies[0]][fleet.steps.indexOf(step)];
    expect(usesOf("soft-1")).to.be.above(0);
    expect(usesOf("retry-28") > 0).to.equal(weak.kind !== "older 16 MiB");
    const scores = await fleetScore(out);
    expect(scores.populations.map(({ samples }) => samples)).to.deep.equal([12, 12, 12, 12]);
    expect(namesOf(scores)).to.deep.equal([weak.name]);
    expect(await fleetScore(csv, { by: "drive" })).to.deep.equal(scores);
  });

  it("takes repeated flags, and prints FFR beside UBER", () => {
    const out = join(directoryWith(), "fleet.json");
    const flags =
      "--capacity 16MiB --capacity 20MiB --workload retention --requests 50 --drives 2 --workers 1";
    const { stdout } = nandlab("fleet", "run", ...flags.split(" "), "-o", out);
    expect(stdout).to.match(/FFR.*UBER.*\n.*16 MiB.*92%.*\n.*20 MiB/);
    expect(JSON.parse(readFileSync(out, "utf8")).reliability).to.have.length(2);
  });
});

describe("the stress classes", () => {
  const driveOf = async (workload, set?) =>
    (await fleetRun({ ...small, requests: 3000, drives: 1, workload: [workload], set })).drives[0]
      .checkpoints[1];
  const flashReadsOf = ({ counts }) => counts.reduce((sum, [hard]) => sum + hard, 0);

  it("thermal throttles, wear-levelling levels, and gc-stress collects", async () => {
    const [hot, unthrottled] = [
      await driveOf("thermal"),
      await driveOf("thermal", { "thermal.throttleAt": "off" }),
    ];
    expect(hot.readLatencyUs.mean).to.be.above(2 * unthrottled.readLatencyUs.mean);
    const [levelled, still] = [
      await driveOf("wear-levelling"),
      await driveOf("wear-levelling", { "wear.staticThreshold": "off" }),
    ];
    expect(flashReadsOf(levelled)).to.be.above(flashReadsOf(still));
    const collected = await driveOf("gc-stress");
    expect([collected.uber.bitsRead, flashReadsOf(collected) > 1000]).to.deep.equal([0, true]);
  });
});

describe("JESD218's figures", () => {
  it("have the Poisson limits at 60% confidence", () => {
    const wanted = { 0: 0.92, 1: 2.02, 2: 3.11, 10: 11.52, 1000: 1008.7, 1001: 1009.7 };
    for (const [events, limit] of Object.entries(wanted))
      expect(upperLimitOf(Number(events))).to.be.closeTo(limit, 0.01 + limit / 1e4);
  });

  it("count a drive that wears out as a functional failure", async () => {
    const ffrOf = async (set) =>
      (await fleetRun({ ...small, requests: 3000, drives: 2, workload: ["write-stress"], set }))
        .reliability[0].ffr;
    expect(await ffrOf({})).to.include({ failures: 0, rate: 0 });
    expect(await ffrOf({ "flash.endurance": 300 })).to.include({
      failures: 2,
      rate: 1,
      upperLimit: 1,
    });
  });
});
