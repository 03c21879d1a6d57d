import { expect } from "chai";
import { ClassicLevel } from "classic-level";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { run, tune } from "../../../index";
import { shrunk } from "../../../lab/tune/candidate-job";
import { categoryOf } from "../../../lab/tune/clusters";
import { ConfDb } from "../../../lab/tune/conf-db";
import { grade } from "../../../lab/tune/grade";
import { simplify } from "../../../lab/tune/explain";
import { prune } from "../../../lab/tune/pruning";
import { takeSample } from "../../../lab/tune/samples";
import { compacted, planStint } from "../../../lab/tune/stints";
import { searchAtRandom, searchByModel } from "../../../lab/tune/strategies";
import { Trials } from "../../../lab/tune/trials";
import { spaceFor } from "../../../lab/tune/tune";
import { recordedWorkload } from "../../../host/traces/recording";
import { resolveRun } from "../../../lab/run/resolve";
import { runPlan } from "../../../lab/run/run";
import { configure } from "../../../rig/settings/configure";
import { Random } from "../../../sim/random";
import { directoryWith, fileWith, job, refusal } from "../../support/files";

describe("categories", () => {
  it("take in a workload's other seeds, and open for a stranger", async () => {
    const windowsOf = async (name, seed) =>
      (await takeSample(name, { seed, set: { "trace.to": "4s" } })).windows;
    const known = [await windowsOf("like-web2", 1), await windowsOf("like-stg0", 1)];
    expect(categoryOf(known, await windowsOf("like-stg0", 2))).to.equal(1);
    expect(categoryOf(known, await windowsOf("like-web2", 2))).to.equal(0);
    expect(categoryOf(known, await windowsOf("seq-read", 1))).to.equal(undefined);
  });
});

describe("a sample", () => {
  it("holds out a later part, which packs into a small drive and keeps what overlapped", async () => {
    const rows = Array.from(
      { length: 6000 },
      (_, row) => `${row * 1e5} 0 ${(row % 500) * 1e7} 8 ${Number(row < 3000)}`,
    );
    const { searched, heldOut } = await takeSample(fileWith("a.trace", rows.join("\n")), {});
    expect([searched, heldOut].map(({ areWrites }) => [...new Set(areWrites)])).to.deep.equal([
      [0],
      [1],
    ]);
    const offsets = compacted(searched, 2 ** 28);
    expect(new Set(offsets).size).to.equal(500);
    expect(Math.max(...offsets)).to.be.within(2 ** 27, 2 ** 28);
  });
});

describe("a stint", () => {
  const set = shrunk(configure({ board: "intel-750" }));
  const reportOf = async (pace, more = {}) => {
    const { searched: excerpt } = await takeSample("like-stg0", { set: { "trace.to": "4s" } });
    const drive = { ...set, ...more };
    const planned = planStint(
      { excerpt, pace },
      configure({ set: drive }).settings,
      18_000,
      new Random(1, "t"),
    );
    const options = { set: { ...drive, ...planned.set }, precondition: "steady" };
    return runPlan(resolveRun([recordedWorkload("t", planned.recording)], options));
  };

  it("is long enough for GC and its settings to count, though the buffer would hold the drive", async () => {
    const [tight, roomy] = [
      await reportOf("closed"),
      await reportOf("closed", { "flash.overprovisioning": 0.35, capacity: "auto" }),
    ];
    expect(tight.counters.groupsCollected).to.be.above(3);
    expect(roomy.host.iops).to.be.above(1.15 * tight.host.iops);
  });

  it("arrives at the pace that it is given", async () =>
    expect((await reportOf(20_000)).host.iops).to.be.closeTo(20_000, 400));
});

describe("the grade", () => {
  it("weighs the logarithms of the gains by alpha and beta", () => {
    const reference = { latencyUs: 100, iops: 1000 };
    const own = [{ latencyUs: 50, iops: 3000 }, { latencyUs: 200, iops: 1000 }, reference];
    const graded = grade(["a", "b", "c"], own, [reference, reference, reference], {
      alpha: 0.75,
      beta: 0.2,
    });
    const wanted =
      0.8 * (0.25 * Math.log(2) + 0.75 * Math.log(3)) + (0.2 * (0.25 * Math.log(0.5))) / 2;
    expect(graded.grade).to.be.closeTo(wanted, 1e-12);
  });
});

describe("the space", () => {
  const random = new Random(1, "space");

  it("keeps every drive within the budgets and at the capacity (long)", () => {
    const space = spaceFor({ board: "intel-750", maxDies: 100, maxChannels: 8, maxDram: "600MiB" });
    const origin = space.nearestAllowed();
    const drawn = Array.from({ length: 30 }, () => space.draw(origin, space.axes, 1, random));
    for (const point of [origin, ...drawn, ...space.neighbours(origin, space.axes)]) {
      const { settings: drive } = configure({ set: space.settingsAt(point) });
      expect(drive["flash.channels"]).to.be.at.most(8);
      expect(drive["flash.channels"] * drive["flash.chips"] * drive["flash.dies"]).to.be.at.most(
        100,
      );
      const mapBytes =
        drive["map.cacheSize"] === "all" ? drive.capacity / 1024 : drive["map.cacheSize"];
      expect(drive["dram.dataSize"] + mapBytes).to.be.at.most(600 * 2 ** 20);
      expect(drive.capacity).to.equal(space.limits.capacityBytes);
    }
  });

  it("keeps to the cost, which lifts the other budgets, and gives up parts for one under the start's", () => {
    const space = spaceFor({ board: "intel-750", maxCost: 1.1 });
    const points = space.neighbours(space.start, space.axes);
    expect(Math.max(...points.map((point) => space.costAt(point)))).to.be.within(1.05, 1.1);
    expect(points.map((point) => space.settingsAt(point)["flash.channels"])).to.include(10);
    const cheap = spaceFor({ board: "intel-750", maxCost: 0.9 });
    expect(cheap.costAt(cheap.nearestAllowed())).to.be.within(0.7, 0.9);
  });

  it("takes the user's costs", () => {
    const costOfLanes = (costs) => {
      const space = spaceFor({ costs });
      return space.costAt(space.pointOf({ "link.lanes": 8 }));
    };
    expect(costOfLanes(undefined)).to.be.within(1.01, 1.1);
    expect(costOfLanes(fileWith("costs.yaml", "link: { lane: 0, gigabytePerSecond: 0 }"))).to.equal(
      1,
    );
  });

  it("takes the interface and the flash, pins what is set, and grows with content", () => {
    const space = spaceFor({
      interface: "sata",
      flash: "slc",
      set: { "GC.victim": "fifo" },
      content: ".",
    });
    expect(space.settingsAt(space.start)).to.include({
      "link.type": "sata",
      "flash.cell": "slc",
      "flash.readTime": "3us",
    });
    const searched = space.axes.map((axis) => space.parameters[axis].name);
    expect(searched).to.include("compression.codec").and.not.include("gc.victim");
  });

  it("is searched on a drive with all of its dies and about a thousandth of its size", () => {
    const full = configure({ board: "intel-750" });
    const { settings } = full;
    const small = configure({ board: "intel-750", set: shrunk(full) }).settings;
    expect(small).to.include({
      "flash.dies": 8,
      "flash.chips": 5,
      "flash.channels": 9,
      "dram.dataSize": settings["dram.dataSize"],
    });
    expect(small["flash.blocks"] * small["flash.pages"]).to.be.below((512 * 512) / 800);
  });

  describe("with a made-up grade", () => {
    const wide =
      "extends: intel-750\nflash: { channels: 12, blocks: 512, channelBandwidth: 333MB/s }";
    const space = spaceFor({ board: fileWith("wide.yaml", wide), maxCost: 2 });
    const peaks = {
      "flash.channelBandwidth": 4,
      "link.lanes": 3,
      "buffer.dirtyShare": 0,
      "flash.planes": 1,
      "gc.backgroundShare": 2,
      "gc.urgentFreeGroups": 0,
    };
    const trialsOf = async (budget) => {
      const trials = new Trials(budget, async (point) => {
        const lossOf = (at) =>
          space.parameters.reduce(
            (sum, { name }, axis) => sum + Math.abs(at[axis] - (peaks[name] ?? at[axis])),
            0,
          );
        const value = 0.1 * (lossOf(space.start) - lossOf(point));
        const gain = { name: "", latency: Math.exp(value), throughput: Math.exp(value) };
        return { grade: value, target: gain, others: [{ name: "", latency: 1, throughput: 1 }] };
      });
      await trials.add([space.start]);
      return trials;
    };
    const bestOf = ({ all }) => Math.max(...all.map(({ merit }) => merit));

    it("loses the changes that buy nothing", async () => {
      const trials = await trialsOf(20);
      await trials.add([
        space.pointOf({ "link.lanes": 8, "gc.victim": "fifo", "ecc.engines": 16 }),
      ]);
      const { point } = await simplify(space, trials.ranked(0)[0], trials);
      expect(point).to.deep.equal(space.pointOf({ "link.lanes": 8 }));
    });

    it("is pruned to what matters, and the search then finds a peak that chance does not", async () => {
      const [learned, drawn] = [await trialsOf(130), await trialsOf(130)];
      const parameters = await prune(space, space.start, learned, 0.9, random);
      const axes = space.axes.filter((axis) => parameters[axis].isKept);
      expect(axes.map((axis) => parameters[axis].name))
        .to.include.members(Object.keys(peaks))
        .and.have.length.below(space.axes.length / 2);
      await searchByModel(space, axes, learned, random);
      await searchAtRandom(space, space.start, drawn, random);
      expect(bestOf(learned)).to.be.closeTo(0.9, 1e-9).and.above(bestOf(drawn));
    });
  });
});

describe("tune", () => {
  const workload = job("rw=randrw rwmixread=90 bs=16k norandommap io_size=48m");
  const other = [job("rw=randread bs=4k norandommap io_size=12m")];
  const optionsIn = (directory) => ({
    capacity: "32MiB",
    budget: 7,
    workers: 1,
    other,
    db: join(directory, "db"),
    out: join(directory, "best"),
  });
  const options = optionsIn(directoryWith());
  let first;
  before(async () => (first = await tune(workload, { ...options, html: `${options.out}.html` })));

  it("writes files that run takes, for a drive that is better on data it never saw", async () => {
    expect([first.simulations, first.known, first.category.isNew]).to.deep.equal([7, false, true]);
    expect(first.heldOut.grade).to.be.above(0.01);
    expect((await run(workload, first.files)).settings).to.include(first.best.settings);
    expect(readFileSync(`${options.out}.html`, "utf8")).to.contain("The best grade so far");
  });

  it("says what each change bought, and what each cost would buy", () => {
    const { best, purchases, front, maxCost } = first;
    expect(best.cost).to.be.at.most(maxCost);
    expect(best.changes.map(({ name }) => name)).to.include.members(
      purchases.map(({ name }) => name),
    );
    expect(purchases.length).to.be.above(0);
    for (const key of ["cost", "grade"])
      expect(front.map((point) => point[key])).to.deep.equal(
        front.map((point) => point[key]).sort((a, b) => a - b),
      );
    expect(front.at(-1)).to.include({ cost: best.cost, grade: best.grade });
    expect(readFileSync(`${options.out}.html`, "utf8")).to.match(
      /the search never saw[^]*Changing /,
    );
  });

  it("finds more to gain in latency under load than at a light pace of the workload's own (long)", async () => {
    const board = fileWith("slow.yaml", "flash.channelBandwidth: 40MB/s");
    const light = job(
      "rw=randread bs=16k norandommap io_size=48m rate_iops=200 rate_process=poisson io_submit_mode=offload",
    );
    const report = await tune(light, {
      ...optionsIn(directoryWith()),
      board,
      load: "95%",
      budget: 12,
    });
    expect(report.load).to.equal(0.95);
    expect(report.heldOut.target.latency).to.be.above(1.3 * report.latencyAtOwnPace);
  });

  it("knows the answer the second time, and retunes from it", async () => {
    const again = await tune(workload, options);
    expect([again.known, again.wall.simulations, again.best]).to.deep.equal([true, 0, first.best]);
    const retuned = await tune(workload, { ...options, retune: true, budget: 9 });
    expect([retuned.known, retuned.wall.simulations < first.wall.simulations]).to.deep.equal([
      false,
      true,
    ]);
    expect(retuned.best.grade).to.be.at.least(first.best.grade);
  });

  it("resumes after an interruption, and ends as it would have (long)", async () => {
    const [fresh, controller] = [optionsIn(directoryWith()), new AbortController()];
    const onProgress = ({ phase }) => phase === "searching" && controller.abort("stop");
    expect(
      await tune(workload, { ...fresh, onProgress, signal: controller.signal }).catch(String),
    ).to.equal("stop");
    const resumed = await tune(workload, fresh);
    expect([resumed.best, resumed.history]).to.deep.equal([first.best, first.history]);
    expect(resumed.wall.simulations).to.be.below(first.wall.simulations - 2);
  });

  const refusals = [
    [{ capacity: "1TiB", maxDies: 1 }, /no flash of at most 1 dies/],
    [{ maxDram: "1KiB" }, /--max-dram: no buffer and map/],
    [{ flash: "qlc" }, /--flash: "qlc" is not one of/],
    [{ load: "170%" }, /--load: .*out of range/],
    [{ maxCost: 0.05 }, /--max-cost: the cheapest drive/],
    [{ costs: fileWith("costs.yaml", "link.lanes: 1") }, /costs.yaml:1: .*Did you mean link.lane/],
    [{ costs: fileWith("costs.yaml", "base: -1") }, /costs.yaml:1: base: .*out of range/],
    [{ alpha: 2 }, /--alpha: .*out of range/],
    [{ set: { "dram.size": "64KiB" } }, /Raise dram.size/],
    [{ db: directoryWith({ "notes.txt": "mine" }) }, /something other than a ConfDB/],
  ];
  for (const [more, message] of refusals) {
    it(`refuses at once: ${message.source}`, async () =>
      expect(await refusal(tune(workload, { ...options, ...more }))).to.match(message));
  }

  it("refuses a trace that is shorter than a window, and leaves nothing behind", async () => {
    const directory = directoryWith();
    expect(await refusal(tune(fileWith("a.trace", "1000 0 8 8 1"), optionsIn(directory)))).to.match(
      /1 read or write, and one window takes 3,000/,
    );
    expect(readdirSync(directory)).to.deep.equal([]);
  });
});

describe("ConfDB", () => {
  async function holding(key, text) {
    const level = new ClassicLevel(directoryWith());
    await level.put(key, text);
    await level.close();
    return level.location;
  }

  it("refuses a newer one, a damaged one, another program's, and a second opener", async () => {
    expect(await refusal(ConfDb.open(await holding("meta/", '{"format":2}')))).to.match(
      /format 2.*Upgrade/,
    );
    expect(await refusal(ConfDb.open(await holding("meta/", '{"format":1,"value":{}}')))).to.match(
      /damaged/,
    );
    expect(await refusal(ConfDb.open(await holding("theirs", "1")))).to.match(
      /other than a ConfDB/,
    );
    const path = directoryWith();
    const db = await ConfDb.open(path);
    expect(await refusal(ConfDb.open(path))).to.match(/another nandlab is using it/);
    await db.close();
  });
});
