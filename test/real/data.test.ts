import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compare, run } from "../../index";
import { SHARED_DATA } from "../support/files";

const [header, ...rows] = readFileSync(join(SHARED_DATA, "traces", "expected.tsv"), "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split("\t"));

describe("real traces", () => {
  for (const [file, ...counts] of rows.filter(([name]) => /^(ascii5|msr|heimdall)\//.test(name))) {
    it(`${file} runs on the default board with the independent counts`, async () => {
      const { host } = await run(join(SHARED_DATA, "traces", file));
      expect(header.slice(1).map((key) => host[key])).to.deep.equal(counts.map(Number));
      expect(host.errors).to.equal(0);
    });
  }

  it("verify when folded onto a small compressing drive in steady state", async () => {
    const trace = join(SHARED_DATA, "traces", "ascii5", "ssdsim-example.ascii");
    const { host, flash } = await run(trace, {
      firmware: "lz4",
      capacity: "32MiB",
      precondition: "steady",
      verify: true,
    });
    expect(host).to.include({ reads: 4077, verifyFailures: 0 });
    expect(flash.programsBy.gc).to.be.above(0);
  });
});

describe("real files", () => {
  it("come back whole from lz4, in under half the pages", async () => {
    const { runs } = await compare(join(SHARED_DATA, "corpus"), {
      firmware: ["conventional", "lz4"],
      verify: true,
    });
    for (const { host } of runs)
      expect(host).to.include({ bytesRead: host.bytesWritten, verifyFailures: 0 });
    expect(runs[1].flash.programs).to.be.below(runs[0].flash.programs / 2);
  });
});
