import { expect } from "chai";
import { readFileSync } from "node:fs";
import { compare } from "../../../index";
import { directoryWith, fileWith, job, nandlab } from "../../support/files";
import { startNandlab, until } from "../../support/wait";

const reads = () => job("rw=randread bs=4k iodepth=4 size=8m");
const sweeping = async (sweep, workload = reads()) =>
  (await compare(workload, { sweep, workers: 1 })).runs;

describe("a comparison varies", () => {
  it("boards, at one capacity", async () => {
    const options = { board: ["ls2088a", "tlc-datacenter"], capacity: "model", workers: 1 };
    const { variants, runs } = await compare(reads(), options);
    expect(variants.map(({ name, board }) => [name, board])).to.deep.equal(
      options.board.map((one) => [one, one]),
    );
    expect(runs[0].drive).to.include({
      capacityBytes: runs[1].drive.capacityBytes,
      faithful: true,
    });
    expect(runs.map(({ drive }) => drive.pageBytes)).to.deep.equal([8192, 16384]);
  });

  it("depth and block size", async () => {
    const runs = await sweeping({ depth: [1, 8], bs: ["4k", "64k"] });
    expect(
      runs.map(({ name, tenants, host }) => [name, tenants[0].load, host.reads]),
    ).to.deep.equal([
      ["depth=1 bs=4k", "closed loop, depth 1", 2048],
      ["depth=1 bs=64k", "closed loop, depth 1", 128],
      ["depth=8 bs=4k", "closed loop, depth 8", 2048],
      ["depth=8 bs=64k", "closed loop, depth 8", 128],
    ]);
  });

  it("the share of reads", async () => {
    const shares = (await sweeping({ rwmixread: [0, 70, 100] })).map(
      ({ host }) => host.reads / 2048,
    );
    for (const [index, share] of [0, 0.7, 1].entries())
      expect(shares[index]).to.be.closeTo(share, 0.03);
  });

  it("the rate of a job, or the pace of a trace", async () => {
    const mixed = await sweeping({ rate: [1000, 4000] }, job("rw=randrw iodepth=4 size=8m"));
    expect(mixed.map(({ host }) => Math.round(host.iops / 10))).to.deep.equal([100, 400]);
    const traced = await sweeping(
      { rate: [1, 4] },
      fileWith("trace", "0 0 16 8 1\n2000000000 0 2048 16 0"),
    );
    expect(traced.map(({ host }) => host.seconds.toFixed(2))).to.deep.equal(["2.00", "0.50"]);
  });

  it("the fill", async () => {
    const options = { capacity: "32MiB", sweep: { fill: ["25%", "50%"] }, workers: 1 };
    const { runs } = await compare(job("rw=read bs=8k"), options);
    expect(runs.map(({ flash }) => flash.reads)).to.deep.equal([1024, 2048]);
  });
});

describe("runs that did different amounts of work", () => {
  const shown = (...flags) =>
    nandlab(
      "compare",
      job("rw=write bs=64k iodepth=4 size=16m"),
      "--set",
      "buffer.size=0",
      "--sweep",
      "flash.programTime=1ms,3ms",
      ...flags,
    ).stdout;

  it("are compared for each byte, and it is said", () => {
    expect(shown("--duration", "20ms"))
      .to.match(/pages programmed, per GiB written +131,072 +131,072\n/)
      .and.include("different amounts of work")
      .and.match(/MB\/s +\d+ +[\d.]+ +-6\d/);
    expect(shown())
      .to.match(/pages programmed +2,048 +2,048\n/)
      .and.not.include("different amounts");
  });
});

describe("an interrupted comparison", () => {
  const sweep = { duration: ["1ms", "2ms", "1h"] };
  const endless = () => job("rw=randread size=1m time_based runtime=3600");

  it("rejects, unless its finished runs are asked for", async () => {
    const attempt = (keepPartial) => {
      const controller = new AbortController();
      const onProgress = ({ share }) => share > 0.66 && controller.abort("enough");
      return compare(endless(), {
        sweep,
        workers: 1,
        keepPartial,
        onProgress,
        signal: controller.signal,
      });
    };
    expect(await attempt(false).catch((reason) => reason)).to.equal("enough");
    const { partial, plannedRuns, variants } = await attempt(true);
    expect([partial, plannedRuns, variants.length]).to.deep.equal([true, 3, 2]);
  });

  it("marks every output at Ctrl-C", async () => {
    const [json, csv, html] = ["json", "csv", "html"].map(
      (ending) => `${directoryWith()}/out.${ending}`,
    );
    const flags = [
      "--sweep",
      "duration=1ms,2ms,1h",
      "--runtime",
      "1s",
      "--workers",
      1,
      "--json",
      json,
      "--csv",
      csv,
      "--html",
      html,
    ];
    const command = startNandlab(["compare", endless(), ...flags]);
    // A notice that all the runs have is given when the last begins.
    await until(() => command.stderr.includes("--runtime"));
    command.child.kill("SIGINT");
    const { status, stdout } = await command.done;
    expect(status).to.equal(130);
    expect(stdout).to.match(/PARTIAL +interrupted after 2 of 3 runs/);
    expect(JSON.parse(readFileSync(json, "utf8"))).to.include({ partial: true });
    expect(readFileSync(csv, "utf8")).to.match(/,partial\n(.*,true\n){2}$/);
    expect(readFileSync(html, "utf8")).to.include("interrupted after 2 of 3 runs");
  });
});
