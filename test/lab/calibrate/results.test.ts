import { expect } from "chai";
import { casesOf, chooseFitted } from "../../../lab/calibrate/cases";
import { readResults } from "../../../lab/calibrate/results";
import { direction, entry, fioJson } from "../../support/fio-results";
import { fileWith } from "../../support/files";

const read = (text) => readResults([fileWith("result.json", text)]);
const reads = { read: direction(10_000, 4096, 100, 150) };
const reader = (options = "", rest = {}) =>
  entry("r", `rw=randread bs=4k ${options}`.trim(), reads, rest);
const summary = ({ results }) =>
  results.map(({ jobs }) =>
    jobs.flatMap(({ depth, figures }) =>
      figures.map(({ op, iops, p99Us }) => [op, depth, iops, p99Us]),
    ),
  );
const ONE_READER = [[["read", 1, 10_000, 150]]];

describe("fio's results", () => {
  it("are found among messages, in any encoding", () => {
    const text = `note: both iodepth >= 1 and {sync}\n${fioJson([reader()])}\nr: (groupid=0, jobs=1)`;
    expect(summary(read(text))).to.deep.equal(ONE_READER);
    expect(summary(read(Buffer.from(`\ufeff${text}`, "utf16le")))).to.deep.equal(ONE_READER);
  });

  it("come from version 2 in microseconds and KiB, and from json+ as bins", () => {
    const old = {
      iops: 10_000,
      bw: 40_000,
      runtime: 1000,
      clat: { mean: 100, percentile: { "99.00": 150 } },
    };
    const oldResults = read(fioJson([reader("", { read: old })]));
    expect(summary(oldResults)).to.deep.equal(ONE_READER);
    expect(oldResults.results[0].jobs[0].figures[0].bytesPerSecond).to.equal(4096e4);
    const binned = {
      ...reads.read,
      clat_ns: { mean: 1e5, bins: { 90000: 980, 150000: 15, 900000: 5 } },
    };
    expect(summary(read(fioJson([reader("", { read: binned })])))).to.deep.equal(ONE_READER);
  });

  it("add the time to submit to a percentile of completion", () => {
    const slow = { ...reads.read, slat_ns: { mean: 5000 } };
    expect(summary(read(fioJson([reader("", { read: slow })])))[0][0][3]).to.equal(155);
  });

  it("are the same for clones with and without group_reporting", () => {
    const grouped = reader("numjobs=2 group_reporting", {
      read: direction(20_000, 4096, 100, 150),
    });
    const expected = [[["read", 2, 20_000, 150]]];
    expect(summary(read(fioJson([grouped])))).to.deep.equal(expected);
    expect(summary(read(fioJson([reader("numjobs=2"), reader("numjobs=2")])))).to.deep.equal(
      expected,
    );
  });

  it("are split at a stonewall, and not at new_group", () => {
    const stagesWith = (option) =>
      read(fioJson([reader(), reader(option, { groupid: 1 })])).results.length;
    expect(["stonewall", "new_group"].map(stagesWith)).to.deep.equal([2, 1]);
  });

  it("count only the last report of a run, but every run of a file", () => {
    const at = (timestamp, elapsed) => fioJson([reader("", { elapsed })], { timestamp });
    expect(read(at(105, 5) + at(110, 10)).results).to.have.length(1);
    expect(read(at(110, 10) + at(120, 10)).results).to.have.length(2);
  });

  it("have depth 1 under a synchronous engine, which is fio's default", () => {
    const { results } = read(
      fioJson([reader("iodepth=32")], { "global options": { direct: "1" } }),
    );
    expect([results[0].jobs[0].depth, results[0].jobs[0].options]).to.deep.equal([
      1,
      "ioengine=psync\nrw=randread\nbs=4k\niodepth=32\n",
    ]);
  });

  it("that hide a reader in a writer's group are guessed, and never fitted", () => {
    const both = { ...reads, write: direction(1000, 8192, 8000, 9000) };
    const { results } = read(
      fioJson([entry("w", "rw=randwrite bs=8k iodepth=8 group_reporting", both)]),
    );
    expect(summary({ results })).to.deep.equal([
      [
        ["read", 1, 10_000, 150],
        ["write", 8, 1000, 9000],
      ],
    ]);
    expect(chooseFitted(casesOf(results, 1e12, undefined))).to.deep.equal([]);
  });

  const leftOut = [
    [fioJson([reader("", { error: 5 })]), /failed with error 5/],
    [
      fioJson([reader("", { "job options": undefined })], { "global options": undefined }),
      /lacks its job's options/,
    ],
    [fioJson([reader("direct=0")]), /page cache/],
    [fioJson([reader("ioengine=null")]), /does not measure a drive/],
    [fioJson([reader("zonemode=zbd")]), /zoned/],
    [fioJson([reader("read_iolog=/etc/passwd")]), /read_iolog/],
    [fioJson([reader("bs=4k\n[other]")]), /cannot be one of fio's/],
    [fioJson([reader("numjobs=4")]), /1 of a job's 4 clones/],
    [
      fioJson([reader("group_reporting", { read: direction(90_000, 4096, 100, 150) })]),
      /options of some of its jobs/,
    ],
    [fioJson([reader()]).slice(0, -20), /cut short/],
    [fioJson([]), /no jobs/],
    ["r: (groupid=0, jobs=1): err= 0", /--output-format=json/],
  ];
  for (const [text, cause] of leftOut) {
    it(`are named and left out: ${cause.source}`, () => {
      const { results, notices } = read(text);
      expect(results).to.deep.equal([]);
      expect(notices).to.have.length(1);
      expect(notices[0])
        .to.match(/^Left out .*result\.json, as /)
        .and.match(cause);
    });
  }

  it("are from a drive in steady state only if its random writes are slow", () => {
    const writer = (options, iops, groupid) =>
      entry(
        "w",
        `${options} bs=4k iodepth=32`,
        { write: direction(iops, 4096, 32e6 / iops, 900) },
        { groupid },
      );
    const stateOf = (options, iops, asked) =>
      casesOf(
        read(fioJson([writer("rw=write", 3e5, 0), writer(options, iops, 1)])).results,
        1e12,
        asked,
      )[1].precondition;
    expect([
      stateOf("rw=randwrite", 7e4),
      stateOf("rw=randwrite", 2.9e5),
      stateOf("rw=randwrite size=40g", 7e4),
      stateOf("rw=randwrite size=40g", 7e4, "steady"),
    ]).to.deep.equal(["steady", "fill", "fill", "steady"]);
  });

  it("are held out with their repeats", () => {
    const jobs = [1, 1, 4, 4, 16, 16].map((depth, groupid) =>
      reader(`iodepth=${depth}`, { groupid }),
    );
    const fitted = chooseFitted(casesOf(read(fioJson(jobs)).results, 1e12, undefined));
    expect(fitted.map(({ depth }) => depth)).to.deep.equal([1, 1, 16, 16]);
  });
});
