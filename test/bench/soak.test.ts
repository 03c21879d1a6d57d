import { expect } from "chai";
import { join } from "node:path";
import { drawRun, SCHEMA } from "../../bench/soak/draw";
import { commandLineOf, runTrial } from "../../bench/soak/trial";
import { run } from "../../index";
import { PRECONDITIONS } from "../../report/report";
import { schemas } from "../../rig/schema";
import { Random } from "../../sim/random";
import { nandlab, ROOT } from "../support/files";
import { seeded } from "../support/seeded";

const jobs = (...names) => names.map((name) => join(ROOT, "bench", "soak", `${name}.fio`));
const setOf = (text) => Object.fromEntries(text.split(/\s+/).map((pair) => pair.split("=")));

describe("settings drawn from the whole schema (long)", () => {
  it("include every setting of the drive, each of its words, and every precondition", () => {
    const runs = Array.from({ length: 3000 }, (_, seed) => drawRun(new Random(seed, "t"), seed, 1));
    const drawn = new Set(runs.flatMap(({ set }) => Object.entries(set).map(String)));
    const keys = new Set(runs.flatMap(({ set }) => Object.keys(set)));
    for (const key of Object.keys({ ...schemas.board, ...schemas.firmware })) {
      expect(keys.has(key), key).to.equal(true);
      for (const word of SCHEMA[key].words)
        expect(drawn.has(`${key},${word}`), word).to.equal(true);
    }
    expect([...new Set(runs.map((one) => one.precondition))]).to.have.members([...PRECONDITIONS]);
  });

  const { seed, numRuns } = seeded(6);
  for (let next = seed; next < seed + numRuns; next++) {
    it(`run and verify through power cuts: seed ${next}`, async () => {
      const { drawn, fault } = await runTrial(next, 4);
      expect(fault, commandLineOf(drawn)).to.equal(undefined);
    });
  }

  it("are printed as a command that makes the same run", async () => {
    const { drawn, report } = await runTrial(16, 2);
    const args = commandLineOf(drawn).replaceAll("bench/", `${ROOT}/bench/`).split(" ").slice(1);
    const { host, flash } = JSON.parse(nandlab(...args, "--json", "-").stdout);
    expect({ host, flash }).to.deep.equal({ host: report.host, flash: report.flash });
  });
});

describe("features together (long)", () => {
  const staticStreams = (count) => ({
    capacity: "64MiB",
    firmware: "lz4",
    set: { "chunk.size": "16KiB", "streams.count": count, allocator: "static" },
  });

  it("warm a drive whose chunks have to wait for their stream's chips", async () => {
    const options = { precondition: "steady", duration: "100ms", verify: true };
    const { host } = await run("rand-read", { ...staticStreams(2), ...options });
    expect(host.reads).to.be.above(1000);
    expect(host).to.include({ verifyFailures: 0, errors: 0 });
  });

  it("spill compressed chunks from a chip that is full", async () => {
    const options = { precondition: "fill", duration: "60s" };
    const { host } = await run("rand-write", { ...staticStreams(4), ...options });
    expect(host.errors).to.equal(0);
    expect(host.bytesWritten).to.be.above(60e6);
  }).timeout(300_000);

  it("do not move a group for ever when all that it can give back is padding", async () => {
    const set = setOf(`flash.channels=1 flash.chips=3 flash.dies=2 flash.planes=2 flash.blocks=17
      flash.pages=3 flash.overprovisioning=0.39 group.width=1 group.allPlanes=true
      gc.urgentFreeGroups=17 chunk.size=page buffer.size=247743B`);
    const options = { firmware: "lz4", set, precondition: "steady", verify: true, seed: 34 };
    const { host } = await run(jobs("churn", "churn"), options);
    expect(host).to.include({ verifyFailures: 0, errors: 0 });
  });

  it("accept a write that reached flash before a cut, and was refused when it was sent again", async () => {
    const set = setOf(`flash.channels=2 flash.chips=1 flash.dies=1 flash.planes=1 flash.blocks=60
      flash.pages=3 flash.overprovisioning=0.24 flash.eraseFailShare=0.05`);
    const options = { firmware: "bare", set, precondition: "fill", powerCuts: 100 };
    const { host, health } = await run(jobs("churn"), options);
    expect(health.readOnly).to.equal(true);
    expect(host.verifyFailures).to.equal(0);
  });

  it("say when a capacitor had no sound block to save the buffer to", async () => {
    const set = setOf(`flash.channels=2 flash.chips=2 flash.dies=1 flash.planes=1 flash.blocks=53
      flash.pages=11 flash.overprovisioning=0.2 power.capacitor=true flash.programFailShare=0.1 buffer.size=1MiB
      fault.deadDie=0`);
    const { notices } = await run(jobs("churn"), { set, precondition: "none", powerCuts: 20 });
    expect(notices.join()).to.include("its capacitor could not save its buffer");
  });
});
