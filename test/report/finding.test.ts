import { expect } from "chai";
import { compare, run } from "../../index";
import { limitingNotices } from "../../report/finding";
import { describeRuns } from "../../report/runs-page";
import { job } from "../support/files";

describe("a page", () => {
  const options = { capacity: "32MiB", breakdown: true, workers: 1 };
  const mixed = job("rw=randrw bs=16k iodepth=8 norandommap io_size=8m");
  const sectionOf = (page, title) => page.sections.find((section) => section.title === title);

  it("opens with a run's figures, and the notices that limit them", async () => {
    const report = await run(mixed, options);
    const [finding, ...limits] = describeRuns({ runs: [report] }).finding;
    expect(finding).to.include(`a write amplification of ${report.writeAmplification.toFixed(2)}`);
    expect(limits.join())
      .to.match(/no faithful model.*GC never ran/)
      .and.not.include("differs from fio");
  });

  it("says how a variant stands beside the first, and when it does not differ", async () => {
    const comparison = await compare(mixed, {
      ...options,
      firmware: ["conventional", "lz4", "conventional"],
    });
    const [first, second] = comparison.runs.map(({ flash }) => flash.programs);
    expect(describeRuns(comparison).finding[0])
      .to.include(`${Math.round(100 - (100 * second) / first)}% fewer programs`)
      .and.match(/\(3\) has no difference/);
  });

  it("draws a sweep against its values, with a line and intervals for each firmware (long)", async () => {
    const sweep = { depth: [1, 4, 16] };
    const comparison = await compare(mixed, {
      ...options,
      firmware: ["conventional", "multistream"],
      sweep,
      seeds: 2,
    });
    const [{ option }] = sectionOf(describeRuns(comparison), "Against depth").charts;
    const [finding, ...limits] = describeRuns(comparison).finding;
    for (const depth of sweep.depth)
      expect(finding).to.include(
        `Beside conventional depth=${depth}, multistream depth=${depth} has`,
      );
    expect(limits.length).to.be.within(1, 4);
    expect(option.xAxis.data).to.deep.equal(["1", "4", "16"]);
    expect(option.series.map(({ name }) => name)).to.deep.equal([
      "conventional",
      "conventional",
      "multistream",
      "multistream",
    ]);
    const { mean, margin } = comparison.variants[5].figures["host.iops"];
    expect(option.series[2].data[2][1] / mean).to.be.closeTo(1, 1e-3);
    expect(option.series[3].data[7][1] / (mean + margin)).to.be.closeTo(1, 1e-3);
  });

  it("gives one of the notices that differ only in their figures", () => {
    const drifting = (first) => `Write amplification was still drifting: ${first} and 5.4.`;
    expect(limitingNotices([drifting(4.1), "Passed over x.", drifting(4.2)])).to.deep.equal([
      `${drifting(4.1)} The end of the page has 1 more notice like it.`,
    ]);
  });

  it("marks the warm-up and the phases in a run's course", async () => {
    const marksOf = async (workload, more) => {
      const page = describeRuns({ runs: [await run(workload, { ...options, ...more })] });
      return sectionOf(page, "Over time").charts[0].option.series[0].markLine.data;
    };
    expect(await marksOf(mixed, { warmup: "3ms" })).to.deep.equal([
      { name: "warm-up ends", xAxis: 3 },
    ]);
    const phases = await marksOf(job("rw=write size=4m [second] stonewall rw=read size=4m"), {});
    expect(phases.map(({ name, xAxis }) => [name, xAxis > 0])).to.deep.equal([
      ["job", false],
      ["second", true],
    ]);
  });
});
