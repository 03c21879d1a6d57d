import { expect } from "chai";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compare, run } from "../../index";
import { SHARED_DATA, refusal, directoryWith } from "../support/files";

const [header, ...rows] = readFileSync(join(SHARED_DATA, "traces", "expected.tsv"), "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split("\t"));

describe("real traces", () => {
  for (const [file, ...counts] of rows) {
    it(`${file} runs on the default board with the independent counts`, async () => {
      const { host } = await run(join(SHARED_DATA, "traces", file));
      expect(header.slice(1).map((key) => host[key])).to.deep.equal(counts.map(Number));
      expect(host.errors).to.equal(0);
    });
  }

  it("are refused once a spreadsheet has rounded them", async () => {
    const message = await refusal(
      run(join(SHARED_DATA, "traces", "msr", "web_3.spreadsheet-damaged.txt")),
    );
    expect(message).to.match(/damaged.txt:2: the offset "1.82083E\+11" has been rounded/);
  });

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
      workers: 1,
      verify: true,
    });
    for (const { host } of runs)
      expect(host).to.include({ bytesRead: host.bytesWritten, verifyFailures: 0 });
    expect(runs[1].flash.programs).to.be.below(runs[0].flash.programs / 2);
  });
});

describe("stock workload files", () => {
  const cases = [
    [
      "filebench",
      ".f",
      { firmware: "pensieve", verify: true, capacity: "128MiB", duration: "500ms" },
    ],
    ["fio", ".fio", { capacity: "4GiB", duration: "500ms" }],
    ["fio", "verify.fio", { duration: "50ms" }],
  ];
  for (const [folder, extension, options] of cases) {
    for (const file of readdirSync(join(SHARED_DATA, folder)).filter((name) =>
      name.endsWith(extension),
    )) {
      it(`run unmodified: ${file}`, async () => {
        const { host } = await run(join(SHARED_DATA, folder, file), options);
        expect(host).to.include({ errors: 0, verifyFailures: 0 });
        expect(host.reads + host.writes).to.be.above(10);
      });
    }
  }
});

describe("a real photograph", () => {
  it("bypasses the codec", async () => {
    const photo = readFileSync(join(SHARED_DATA, "corpus", "fireworks.jpeg"));
    const { classes } = await run(directoryWith({ photo }), { firmware: "pensieve" });
    expect(classes[0].bypassed).to.be.at.least(0.95 * Math.ceil(photo.length / 4096));
  });
});
