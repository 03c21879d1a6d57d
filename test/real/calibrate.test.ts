import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { calibrate, calibrationJobs } from "../../index";
import { readResults } from "../../lab/calibrate/results";
import { fileWith, ROOT } from "../support/files";

const DRIVES = join(ROOT, "..", "shared", "data", "drives");

describe("the fitted boards", function () {
  for (const board of ["wd-960gb", "samsung-980-pro-1tb"]) {
    it(`${board} still matches its drive`, async () => {
      const names = readdirSync(join(DRIVES, board)).filter((name) =>
        /^(?!kyber).*json$/.test(name),
      );
      const some = names
        .filter((_, index) => index % 3 === 0)
        .map((name) => join(DRIVES, board, name));
      const [{ results, iops, p99 }] = (await calibrate(some, { check: true, board, workers: 1 }))
        .agreement;
      expect(results).to.equal(some.length);
      expect(iops.median).to.be.below(0.05);
      expect(iops.worst).to.be.below(0.15);
      expect(p99.median).to.be.below(0.25);
    });
  }
});

describe("the jobs of calibrate --print-jobs", function () {
  it("run under real fio, here for a moment on a small file, and every result is read back", () => {
    const drive = fileWith("drive.bin", Buffer.alloc(8 << 20));
    const brief = calibrationJobs()
      .replaceAll("ramp_time=5s\n", "")
      .replace(/runtime=\d+s/g, "runtime=150ms");
    const json = execFileSync("fio", ["--output-format=json+", fileWith("drive.fio", brief)], {
      env: { ...process.env, DRIVE: drive },
      maxBuffer: 1 << 28,
    });
    const { results, notices } = readResults([fileWith("results.json", json)]);
    expect(notices).to.deep.equal([]);
    expect(results.map(({ jobs }) => jobs.map(({ depth }) => depth).join("+")).join(" ")).to.equal(
      "1 8 32 128 512 1 32 1+1 16+1 32+1 1 32 1 32 1 8 32",
    );
    expect(
      results.flatMap(({ jobs }) => jobs).every(({ figures }) => figures[0].p99Us > 0),
    ).to.equal(true);
  });
});
