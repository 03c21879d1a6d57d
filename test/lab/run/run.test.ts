import { expect } from "chai";
import { compare, run, SimulationError } from "../../../index";
import { resolveRun } from "../../../lab/run/resolve";
import { build, runPlan } from "../../../lab/run/run";
import { Random } from "../../../sim/random";
import { MiB } from "../../../sim/units";
import { noise } from "../../support/data";
import { directoryWith, fileWith, job } from "../../support/files";

const simulated = (report) => ({ ...report, wall: undefined });
const mixed = () => job("rw=randrw bs=6k iodepth=16 norandommap io_size=24m");
const small = { capacity: "16MiB", precondition: "steady" };

/** Lets a test break the drive before the run. */
function sabotaged(workload, options, sabotage) {
  const plan = resolveRun([workload], options);
  const bench = build(plan);
  sabotage(bench.rig.drive);
  return runPlan(plan, bench);
}

describe("a run", () => {
  it("gives the same report for the same seed, and another for another (long)", async () => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => run(mixed(), { ...small, firmware: "lz4", seed })),
    );
    expect(JSON.stringify(simulated(again))).to.equal(JSON.stringify(simulated(first)));
    expect(other.latencyUs).not.to.deep.equal(first.latencyUs);
  });

  for (const set of [
    {},
    { "chunk.size": "32KiB" },
    { "flash.pageSize": "2KiB", "map.cacheSize": "8KiB" },
  ]) {
    it(`behaves the same with and without content: ${JSON.stringify(set)}`, async () => {
      const [without, withContent] = await Promise.all(
        [false, true].map((verify) => run(mixed(), { ...small, set, verify })),
      );
      expect(withContent.tenants[0].content).to.equal("synthetic");
      expect(without.flash.programsBy.gc).to.be.above(0);
      for (const key of ["host", "latencyUs", "flash", "counters"])
        expect(withContent[key]).to.deep.equal(without[key]);
    });
  }

  it("can be repeated from the settings in its report", async () => {
    const first = await run(mixed(), { board: "intel-750", firmware: "bare", ...small });
    const again = await run(mixed(), { set: first.settings, precondition: "steady" });
    for (const key of ["settings", "latencyUs", "flash"])
      expect(again[key]).to.deep.equal(first[key]);
  });

  it("leaves preconditioning out of the counters", async () => {
    const reads = job("rw=randread size=4m");
    const reports = await Promise.all(
      ["none", "touched", "fill"].map((precondition) =>
        run(reads, { capacity: "16MiB", precondition }),
      ),
    );
    expect(reports.map(({ flash }) => [flash.reads, flash.programs])).to.deep.equal([
      [0, 0],
      [1024, 0],
      [1024, 0],
    ]);
  });

  it("gives each tenant its own range and figures", async () => {
    const files = directoryWith({ a: noise(new Random(1, "a"), MiB), "sub/b": "short" });
    const { host, tenants } = await run([mixed(), files], {
      capacity: "16MiB",
      verify: true,
      firmware: "lz4",
    });
    expect(tenants[1].host).to.include({
      reads: 9,
      writes: 9,
      flushes: 1,
      bytesWritten: MiB + 4096,
    });
    expect(host).to.include({ writes: tenants[0].host.writes + 9, verifyFailures: 0, errors: 0 });
    expect(tenants.map(({ content }) => content)).to.deep.equal(["synthetic", files]);
  });

  it("carries the bytes of --content", async () => {
    const content = directoryWith({ zeros: Buffer.alloc(MiB) });
    const { writeAmplification } = await run(job("rw=write bs=64k size=8m"), {
      firmware: "lz4",
      content,
    });
    expect(writeAmplification).to.be.below(0.02);
  });

  it("stops issuing at --duration", async () => {
    const { host } = await run(job("rw=randread size=1m time_based runtime=900"), {
      duration: "20ms",
    });
    expect(host.seconds).to.be.within(0.02, 0.021);
  });

  it("returns to Node between slices, and can be aborted there", async () => {
    const controller = new AbortController();
    const options = {
      signal: controller.signal,
      onProgress: ({ phase }) => phase === "running" && setImmediate(() => controller.abort()),
    };
    const error = await run(job("rw=randread size=1m time_based runtime=1h"), options).catch(
      (reason) => reason,
    );
    expect(error.name).to.equal("AbortError");
  });

  it("is compared across firmware, by name", async () => {
    const own = fileWith("mine.yaml", "extends: lz4\nchunk: { size: 16KiB }");
    const { runs } = await compare(job("rw=write bs=64k size=4m"), {
      firmware: ["conventional", own],
      workers: 1,
    });
    expect(runs.map(({ name, drive }) => [name, drive.chunkBytes])).to.deep.equal([
      ["conventional", 4096],
      ["mine", 16384],
    ]);
    expect(runs[1].flash.programs).to.be.below(runs[0].flash.programs);
  });
});

describe("a broken drive", () => {
  it("fails verification if it serves stale data", async () => {
    const { host } = await sabotaged(
      mixed(),
      { ...small, verify: true },
      ({ firmware }) => (firmware["cache"].invalidate = () => {}),
    );
    expect(host.verifyFailures).to.be.above(0);
  });

  it("passes verification, when sound, although commands overlap all the time", async () => {
    const crowded = job(
      "filename=f rw=randrw bs=12k,5k size=64k norandommap iodepth=32 io_size=16m [trims] filename=f rw=randtrim size=64k io_size=1m",
    );
    const { host } = await run(crowded, {
      firmware: "lz4",
      verify: true,
      set: { "buffer.size": "8KiB" },
    });
    expect(host).to.include({ verifyFailures: 0, trims: 256 });
  });

  const faults = [
    [
      "stalls",
      /stalled, with \d+ writes waiting for the buffer/,
      ({ firmware }) =>
        firmware.ftl.placement.lanes.forEach((lane) => (lane.accepts = () => false)),
    ],
    ["miscounts programs", /books.*have a cause/, ({ board }) => board.cells.totals.programs++],
    [
      "miscounts valid bytes",
      /books.*valid bytes/,
      ({ firmware }) => firmware.ftl.parts.ledger.validBytes[20]++,
    ],
    [
      "loses a command",
      /books.*commands were fetched/,
      ({ firmware }) => firmware.ftl.parts.counters.totals.commandsFetched++,
    ],
  ];
  for (const [what, message, sabotage] of faults) {
    it(`gives no report if it ${what}`, async () => {
      const workload = job("rw=write bs=64k iodepth=4 size=4m");
      const error = await sabotaged(workload, { capacity: "16MiB" }, sabotage).catch(
        (reason) => reason,
      );
      expect(error).to.be.instanceOf(SimulationError);
      expect(error.message).to.match(message);
    });
  }
});
