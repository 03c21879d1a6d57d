import { expect } from "chai";
import { existsSync, readFileSync } from "node:fs";
import { calibrate, calibrationJobs, run } from "../../../index";
import { configure } from "../../../rig/settings/configure";
import { direction, entry, fioJson } from "../../support/fio-results";
import { fileWith, job, refusal } from "../../support/files";

const KNOWN = {
  "flash.channels": 4,
  "flash.chips": 2,
  "flash.planes": 2,
  "flash.independentReads": false,
};
const SIZE = { "flash.pages": 24, capacity: "1GiB" };

/** Results from a simulated drive, whose settings the fit is not told. */
async function plantedResults() {
  const set = {
    ...KNOWN,
    ...SIZE,
    "flash.dies": 1,
    "flash.readTime": "90us",
    "ecc.latency": "30us",
    "flash.channelBandwidth": "800MB/s",
  };
  const entries = [];
  for (const [groupid, depth] of [1, 6, 24].entries()) {
    const options = `rw=randread bs=4k iodepth=${depth}`;
    const { host, latencyUs } = await run(job(`${options} io_size=40m`), { set, seed: 9 });
    const read = direction(host.iops, 4096, latencyUs.read.mean, latencyUs.read.p99);
    entries.push(entry(`qd${depth}`, options, { read }, { groupid }));
  }
  return fileWith("planted.json", fioJson(entries));
}

describe("calibrate", function () {
  it("finds a planted drive, keeps what is given, and writes a board that predicts (long)", async () => {
    const results = await plantedResults();
    const [out, html] = [`${results}.yaml`, `${results}.html`];
    const fit = await calibrate(results, { set: { ...KNOWN, ...SIZE }, out, html, workers: 1 });
    const [, heldOut] = fit.agreement;
    expect([heldOut.use, heldOut.results]).to.deep.equal(["held out", 1]);
    expect(heldOut.iops.worst).to.be.below(0.03);
    const { settings } = configure({ board: out });
    const meanReadNs = (2 * settings["flash.readTime"] + settings["flash.middleReadTime"]) / 3;
    expect(meanReadNs).to.be.closeTo(90e3, 6e3);
    expect(readFileSync(out, "utf8"))
      .to.match(/^flash.chips: 2 +# given$/m)
      .and.match(/^flash.readTime: .* # fitted$/m)
      .and.match(/^flash.programTime: .* # not determined by the data$/m);
    expect(fit.notices.join()).to.match(/No fitted result has writes/);
    expect(existsSync(html)).to.equal(true);

    const check = await calibrate(results, { check: true, board: out, workers: 1 });
    const simulated = ({ results: all }) => all.map(({ figures }) => figures[0].simulated);
    expect(simulated(check)).to.deep.equal(simulated(fit));
    const wrong = await calibrate(results, {
      check: true,
      board: out,
      set: { "flash.chips": 1 },
      workers: 1,
    });
    expect(wrong.agreement[0].iops.worst).to.be.above(0.3);
  });

  it("refuses what it cannot do, before any work", async () => {
    const results = fileWith("empty.json", "{}");
    const out = `${results}.yaml`;
    const refusals = [
      [{}, /--out FILE/],
      [{ check: true }, /Add --board/],
      [{ out: results }, /also an input/],
      [{ out, capacity: "model" }, /real drive's/],
      [{ out, set: { "host.depth": 4 } }, /cannot hold host.depth/],
      [{ out }, /none of the results can be used/],
    ];
    for (const [options, message] of refusals)
      expect(await refusal(calibrate(results, options))).to.match(message);
    expect(existsSync(out)).to.equal(false);
  });

  it("warns first that its jobs overwrite the drive", () => {
    expect(calibrationJobs()).to.match(/^# WARNING: THESE JOBS OVERWRITE THE WHOLE DRIVE/);
  });
});

describe("a board's defaults for the firmware and the host", () => {
  const board = fileWith(
    "own.yaml",
    "buffer.size: 12MiB\nscheduler.maxReadsInRow: 3\nhost.softwareTime: 9us\nhost.coreTime: 20us\n",
  );

  it("give way to a preset's own choices, and to --set", () => {
    const chosen = (options) => {
      const { settings } = configure({ board, ...options });
      return [settings["buffer.size"], settings["scheduler.maxReadsInRow"]];
    };
    expect(chosen({})).to.deep.equal([12 << 20, 3]);
    expect(chosen({ firmware: "bare" })).to.deep.equal([0, 3]);
    expect(chosen({ set: { "scheduler.maxReadsInRow": 5 } })).to.deep.equal([12 << 20, 5]);
  });

  it("stay with an image that other firmware opens", async () => {
    const [image, work] = [`${board}.img`, job("rw=write bs=4k size=64k")];
    await run(work, { board, image, capacity: "16MiB" });
    const { settings } = await run(work, { image, firmware: "conventional" });
    expect(settings["scheduler.maxReadsInRow"]).to.equal(3);
  });

  it("charge the kernel's time, and hold each job to its core, except under SPDK", async () => {
    const figuresOf = async (options) => {
      const { host, latencyUs } = await run(job(`rw=randread bs=4k io_size=8m ${options}`), {
        board,
        set: { "cache.size": 0 },
      });
      return { iops: host.iops, meanUs: latencyUs.read.mean };
    };
    const [kernel, spdk] = [await figuresOf("ioengine=libaio"), await figuresOf("ioengine=spdk")];
    expect(kernel.meanUs - spdk.meanUs).to.be.closeTo(9, 0.01);
    expect((await figuresOf("ioengine=libaio iodepth=32 numjobs=2")).iops).to.be.closeTo(
      100e3,
      2e3,
    );
    expect((await figuresOf("ioengine=spdk iodepth=32 numjobs=2")).iops).to.be.above(150e3);
  });
});
