import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { directoryWith, fileWith, job, nandlab, ROOT } from "../support/files";

describe("the command", () => {
  const workload = job("rw=write bs=64k size=1m direct=1");

  it("prints a table, with notices apart on standard error (long)", () => {
    const { status, stdout, stderr } = nandlab(
      "compare",
      workload,
      "--firmware",
      "conventional",
      "--firmware",
      "lz4",
      "--capacity",
      "1GiB",
    );
    expect(status).to.equal(0);
    expect(stdout)
      .to.match(/8 channels x 1 chip x 4 dies x 2 planes/)
      .and.match(/pages programmed +128 +\d+ +-\d/)
      .and.include("synthetic");
    expect(stderr.match(/note: .*direct/g)).to.have.length(1);
  });

  it("keeps standard output for the JSON alone", () => {
    const report = JSON.parse(
      nandlab("run", workload, "--json", "-", "--set", "chunk.size=16KiB", "--seed", "7").stdout,
    );
    expect(report).to.include({ format: 1, writeAmplification: 1, seed: 7 });
    expect(report.host).to.have.keys(
      "reads",
      "writes",
      "trims",
      "flushes",
      "bytesRead",
      "bytesWritten",
      "errors",
      "verifyFailures",
      "iops",
      "bytesPerSecond",
      "seconds",
    );
    expect(report.latencyUs.write).to.include.keys("mean", "p50", "p99", "p999", "max");
    expect(report.flash.programsBy).to.deep.equal({
      host: 128,
      gc: 0,
      wear: 0,
      refresh: 0,
      fold: 0,
      metadata: 0,
      parity: 0,
    });
    expect(report.settings["chunk.size"]).to.equal("16KiB");
  });

  it("replaces a JSON file whole, and only on success", () => {
    const directory = directoryWith({ "out.json": "old" });
    const path = join(directory, "out.json");
    expect(nandlab("inspect", "missing", "--json", path).status).to.equal(2);
    expect(readFileSync(path, "utf8")).to.equal("old");
    expect(nandlab("inspect", workload, "--json", path).stdout).to.match(/writes +16 \(1 MiB\)/);
    expect(JSON.parse(readFileSync(path, "utf8")).writes).to.equal(16);
    expect(readdirSync(directory)).to.deep.equal(["out.json"]);
  });

  it("lists what is built in", () => {
    const expected = {
      boards: "z-ssd",
      firmware: "lz4",
      workloads: "rand-write",
      settings: "chunk.size = 4KiB",
    };
    for (const [what, text] of Object.entries(expected))
      expect(nandlab("list", what).stdout).to.include(text);
  });

  const badInput = [
    ["a missing file", ["run", "nowhere.csv"], /nowhere.csv: no such file.*Check the path/],
    [
      "a broken trace line",
      ["run", fileWith("t", "0 0 8 8 1\n\x1b[2J oops\n1 0 8 8 1")],
      /t:2: "\\x1b\[2J oops".*Correct or remove/,
    ],
    ["an unknown setting", ["run", workload, "--set", "chunk.sise=8k"], /Did you mean chunk.size/],
    ["a setting with no value", ["run", workload, "--set", "chunk.size"], /not key=value/],
    ["an unknown board", ["run", workload, "--board", "refrence"], /Did you mean reference/],
    ["an unknown flag", ["run", workload, "--verfy"], /Did you mean --verify/],
    ["a bad seed", ["run", workload, "--seed", "x"], /seed must be a whole number/],
    [
      "content that cannot fit in memory",
      ["run", workload, "--verify", "--precondition", "fill", "--capacity", "2TiB"],
      /cannot fit in memory.*--capacity/,
    ],
    [
      "an empty content directory",
      ["run", workload, "--content", directoryWith()],
      /no regular file/,
    ],
    [
      "files larger than the drive",
      ["run", directoryWith({ big: Buffer.alloc(3e6) }), "--capacity", "2MiB"],
      /Raise the capacity/,
    ],
    [
      "an output in no directory",
      ["run", workload, "--json", "no/where.json"],
      /no such file or directory/,
    ],
    ["an output that is an input", ["run", workload, "--json", workload], /would be overwritten/],
  ];
  for (const [what, args, message] of badInput) {
    it(`exits 2 for ${what}`, () => {
      const { status, stdout, stderr } = nandlab(...args);
      expect([status, stdout]).to.deep.equal([2, ""]);
      expect(stderr)
        .to.match(message)
        .and.not.match(/\n\s+at /);
    });
  }
});

describe("the import rules", () => {
  it("catch a wrong way and a circle", () => {
    const tree = directoryWith({
      "host/a.ts": 'import "../firmware/b";',
      "firmware/b.ts": 'import type { C } from "./c";',
      "firmware/c.ts": 'require("./b");',
      "host/fio/a.ts": 'import "../traces/deep/b";',
      "host/traces/c.ts": 'import type { D } from "../fio/d";',
      "lab/jobs/a.ts": 'import "../tune/b";',
      "report/a.ts": 'import "../rig/b";',
    });
    const { status, stdout } = spawnSync(
      process.execPath,
      [join(ROOT, "scripts", "check-imports.js"), tree],
      { encoding: "utf8" },
    );
    expect(status).to.equal(1);
    expect(stdout)
      .to.include("host/a.ts may not import firmware/b.ts")
      .and.include("report/a.ts may not import rig/b.ts")
      .and.include("lab/jobs/a.ts may not import lab/tune/b.ts")
      .and.include("circle: firmware/b.ts")
      .and.include("circle: host/fio/ -> host/traces/ -> host/fio/");
  });
});
