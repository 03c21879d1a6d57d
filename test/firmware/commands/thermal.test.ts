import { expect } from "chai";
import { run } from "../../../index";
import { job } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

describe("heat", () => {
  const HOT = { "thermal.rise": 60, "thermal.timeConstant": "500ms" };
  const reads = job("rw=randread bs=4k iodepth=64 norandommap time_based runtime=500ms");
  const writes = job("rw=randwrite bs=4k iodepth=16 norandommap time_based runtime=10");
  const runWith = (set, workload = reads, options = {}) =>
    run(workload, {
      precondition: "steady",
      warmup: "2s",
      ...options,
      set: { ...TINY_FLASH, "cache.size": 0, ...set },
    });

  it("rises with the dies' work, and alone changes no timing", async () => {
    const [cool, hot] = [await runWith({}), await runWith(HOT)];
    expect(cool.health.celsius).to.equal(30);
    expect(hot.health.celsius).to.be.closeTo(30 + 60 * hot.dieBusyShare, 3);
    expect(hot.latencyUs).to.deep.equal(cool.latencyUs);
  });

  for (const [name, workload] of Object.entries({ reads, writes })) {
    it(`is throttled to where warming and the allowance meet: ${name}`, async () => {
      const [free, held] = [
        await runWith(HOT, workload),
        await runWith({ ...HOT, "thermal.throttleAt": 50 }, workload),
      ];
      // 30 + 60 s = 50 + 10 (1 - s)
      expect(held.dieBusyShare).to.be.closeTo(3 / 7, 0.05);
      expect(held.host.iops / free.host.iops).to.be.within(0.3, 0.55);
      expect(held.notices.join()).to.match(/Thermal throttling held back/);
    });
  }

  it("says that a short run ended before the drive was warm", async () => {
    const { notices } = await runWith({ "thermal.rise": 60, "thermal.throttleAt": 50 });
    expect(notices.join()).to.match(/still warming up.*--warmup 90s/);
  });

  it("outlasts power cuts, which lose nothing while commands are held", async () => {
    const { host, counters } = await runWith({ ...HOT, "thermal.throttleAt": 50 }, writes, {
      powerCuts: 3,
    });
    expect([host.verifyFailures, host.errors, counters.throttledCommands > 0]).to.deep.equal([
      0,
      0,
      true,
    ]);
  });
});
