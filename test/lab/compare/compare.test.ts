import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compare, run } from "../../../index";
import { estimateMean } from "../../../ml/student";
import { csvCell } from "../../../report/csv";
import { directoryWith, fileWith, job, nandlab, refusal } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const mixed = () => job("rw=randrw iodepth=8 norandommap io_size=4m");
const tiny = { set: TINY_FLASH, precondition: "steady", workers: 1 };
const tinyFlags = [
  ...Object.entries(TINY_FLASH).flatMap((pair) => ["--set", pair.join("=")]),
  "--precondition",
  "steady",
];

describe("a confidence interval", () => {
  it("uses Student's t", () => {
    for (const [count, t] of [
      [2, 12.7062],
      [3, 4.3027],
      [5, 2.7764],
      [10, 2.2622],
      [31, 2.0423],
      [1000, 1.9623],
    ]) {
      const values = Array.from({ length: count }, (_, index) => index);
      const { mean, margin } = estimateMean(values);
      expect(mean).to.equal((count - 1) / 2);
      expect(margin / Math.sqrt((count + 1) / 12)).to.be.closeTo(t, 1e-4);
    }
  });
});

describe("a comparison", () => {
  it("runs every combination, each as `run` would", async () => {
    const workload = mixed();
    const { runs, variants } = await compare(workload, {
      ...tiny,
      firmware: ["conventional", "lz4"],
      sweep: { "GC.victim": ["greedy", "fifo"], "buffer.size": ["64KiB"] },
    });
    expect(variants.map(({ name }) => name)).to.deep.equal(
      ["conventional", "lz4"].flatMap((name) =>
        ["greedy", "fifo"].map((victim) => `${name} gc.victim=${victim} buffer.size=64KiB`),
      ),
    );
    const alone = await run(workload, {
      precondition: "steady",
      firmware: "lz4",
      set: { ...TINY_FLASH, "gc.victim": "fifo", "buffer.size": "64KiB" },
    });
    expect({ ...runs[3], name: 0, wall: 0 }).to.deep.equal({ ...alone, name: 0, wall: 0 });
  });

  it("tells a real difference from noise", async () => {
    const sweep = {
      "flash.overprovisioning": [0.25, 0.4],
      "flash.readTime": ["75us", "75.1us"],
    };
    const { runs, variants } = await compare(mixed(), { ...tiny, sweep, seeds: 5, seed: 3 });
    expect(variants[1].runs.map((index) => runs[index].seed)).to.deep.equal([3, 4, 5, 6, 7]);
    const [first, trifle, real] = variants.map(({ figures }) => figures["latencyUs.read.mean"]);
    expect(first.margin).to.be.above(0);
    expect(trifle.difference.mean).not.to.equal(0);
    expect(trifle.isNoise).to.equal(true);
    expect(real.mean - first.mean).to.be.closeTo(real.difference.mean, 1e-9);
    expect(variants[2].figures.writeAmplification.isNoise).to.equal(false);
  });

  it("says so when the seeds change nothing", async () => {
    const notices = [];
    await compare(job("rw=write size=1m"), {
      seeds: 2,
      workers: 1,
      onNotice: (notice) => notices.push(notice),
    });
    expect(notices.join()).to.match(/Every seed gave the same result/);
  });

  it("is the same on worker threads as on one (long)", () => {
    const workload = mixed();
    const [one, three] = ["1", "3"].map((workers) => {
      const { stdout } = nandlab(
        "compare",
        workload,
        ...tinyFlags,
        "--sweep",
        "gc.victim=greedy,fifo",
        "--seeds",
        "2",
        "--workers",
        workers,
        "--json",
      );
      return JSON.parse(stdout, (key, value) => (key === "wall" ? undefined : value));
    });
    expect(one.runs).to.have.length(4);
    expect(three).to.deep.equal(one);
  });

  const refusals = [
    [{}, /needs something to vary/],
    [{ sweep: { "chunk.sise": ["4KiB"] } }, /Did you mean chunk.size/],
    [{ sweep: { "chunk.size": ["4KiB", "3KiB"] } }, /"3KiB" is out of range/],
    [{ sweep: { capacity: ["1GiB"] }, capacity: "2GiB" }, /--capacity would override/],
    [{ seeds: 0 }, /--seeds: .*1 to 1000/],
    [
      { seeds: 1000, sweep: { "gc.sampleSize": Array.from({ length: 11 }, (_, n) => n + 1) } },
      /over 10000 runs/,
    ],
    [{ seeds: 2, assert: ["latencyUs.read.p98<5"] }, /Did you mean latencyUs.read.p99/],
    [{ seeds: 2, assert: ["host.iops>5k"] }, /plain number/],
    [{ seeds: 2, csv: "same", html: "./same" }, /named for two outputs/],
  ];
  for (const [options, message] of refusals) {
    it(`is refused before it runs, for ${message}`, async () => {
      const onProgress = () => expect.fail("it ran");
      expect(await refusal(compare(mixed(), { ...options, onProgress }))).to.match(message);
    });
  }
});

describe("--assert", () => {
  const check = (...conditions) =>
    nandlab(
      "run",
      job("rw=randread size=1m"),
      ...conditions.flatMap((condition) => ["--assert", condition]),
    );

  it("passes when all hold", () => {
    expect(
      check(
        "latencyUs.read.p99<500",
        "tenants[0].host.reads == 256",
        "breakdown.latencyUs.read.mean.behindGc<=0",
      ).status,
    ).to.equal(0);
  });

  it("fails with the figure, and still prints the report", () => {
    const { status, stdout, stderr } = check("host.errors=0", "latencyUs.read.p99<5");
    expect(status).to.equal(1);
    expect(stdout).to.include("read latency");
    expect(stderr).to.match(/^nandlab: conventional failed "latencyUs.read.p99<5": it is \d+.*\n$/);
  });

  it("cannot pass on a figure that the run lacks", () => {
    const { status, stderr } = check(
      "latencyUs.write.p99<500",
      "writeAmplification<2",
      "counters.nothing<1",
    );
    expect(status).to.equal(1);
    expect(stderr.match(/has no such figure/g)).to.have.length(3);
  });
});

describe("a user's names", () => {
  it("stay text in a spreadsheet", () => {
    const cells = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", 'a,"b"', "a;=1", "plain", -1].map(
      csvCell,
    );
    expect(cells).to.deep.equal([
      "'=1+1",
      "'+1",
      "'-1",
      "'@SUM(A1)",
      "' =1",
      '"a,""b"""',
      `"a;'=1"`,
      "plain",
      "-1",
    ]);
  });

  it("stay text in the CSV, the latency log and the page", async () => {
    const directory = directoryWith();
    const [csv, latencyLog, html] = ["a.csv", "b.csv", "a.html"].map((name) =>
      join(directory, name),
    );
    const workloads = ["=1+1", "<script>"].map((name) =>
      fileWith(name, "0 0 0 8 1\n9000 0 8 8 0\n"),
    );
    const report = await run(workloads, {
      csv,
      latencyLog,
      html,
      firmware: { name: "</script><img src=x>" },
    });
    const [header, row] = readFileSync(csv, "utf8")
      .split("\n")
      .map((line) => line.split(","));
    expect(row[header.indexOf("workload")]).to.equal("'=1+1 + <script>");
    expect(Number(row[header.indexOf("latencyUs.read.mean")])).to.equal(report.latencyUs.read.mean);
    expect(readFileSync(latencyLog, "utf8")).to.include(",'=1+1,");
    const page = readFileSync(html, "utf8");
    expect(page).to.include("=1+1 + &#60;script&#62;");
    expect(page.match(/<script|<\/script|<img src=x/g)).to.deep.equal(
      Array(3).fill(["<script", "</script"]).flat(),
    );
  });
});
