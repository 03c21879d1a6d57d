import { expect } from "chai";
import { run } from "../../../index";
import { Status } from "../../../nvme/constants";
import { ocpSmartLog, smartLog } from "../../../nvme/log-pages";
import { Random } from "../../../sim/random";
import { KiB } from "../../../sim/units";
import { expectSameBytes, noise } from "../../support/data";
import { job, refusal } from "../../support/files";
import { Rig, TINY_FLASH } from "../../support/rig";

const churn = () => job("rw=randrw rwmixread=20 bs=8k iodepth=8 norandommap io_size=24m");

describe("bad blocks", () => {
  const faults = {
    "from the factory": { "flash.factoryBadShare": 0.04 },
    "from failed programs": { "flash.programFailShare": 0.001 },
    "from failed erases": { "flash.eraseFailShare": 0.01 },
  };
  for (const [name, set] of Object.entries(faults)) {
    it(`${name} lose nothing, and are remembered across cuts`, async () => {
      const { host, health } = await run(churn(), {
        set: { ...TINY_FLASH, "flash.reserveBlocks": 100, ...set },
        precondition: "fill",
        powerCuts: 3,
      });
      expect([host.errors, host.verifyFailures, health.readOnly]).to.deep.equal([0, 0, false]);
      expect(health.badBlocks).to.be.above(2);
      expect(health.availableSparePercent).to.be.below(100);
    });
  }

  it("from wear turn the drive read-only, with its data whole and SMART saying so", () => {
    const rig = Rig.tiny({ "flash.endurance": 4 });
    const random = new Random(1, "wear");
    const expected = Buffer.alloc(rig.capacityBytes / 2);
    let status = Status.success;
    while (status === Status.success) {
      const [offset, data] = [
        64 * KiB * random.below(expected.length / (64 * KiB)),
        noise(random, 64 * KiB),
      ];
      status = rig.wait(rig.startWrite(offset, data, { fua: true })).status;
      if (status === Status.success) data.copy(expected, offset);
    }
    expect(status).to.equal(Status.writeToReadOnlyRange);
    rig.audit();
    rig.powerCycle();
    expectSameBytes(rig.read(0, expected.length), expected);
    expect(rig.wait(rig.startTrim([[0, 4 * KiB]])).status).to.equal(Status.writeToReadOnlyRange);
    const { device } = rig.driver;
    expect(smartLog.decode(device.peekLogPage(0x02))).to.include({
      criticalWarning: 0b1001,
      availableSparePercent: 0,
    });
    expect(ocpSmartLog.decode(device.peekLogPage(0xc0)).badUserBlocks).to.be.above(10);
  });

  it("that come faster than the reserve can take end in errors, never in a stall or wrong bytes", async () => {
    const { host, health, notices } = await run(churn(), {
      set: { ...TINY_FLASH, "flash.programFailShare": 0.2 },
      precondition: "none",
      verify: true,
    });
    expect([host.verifyFailures, health.readOnly]).to.deep.equal([0, true]);
    expect(host.errors).to.be.above(0);
    expect(notices.join()).to.match(/read-only/);
  });

  it("are refused if the factory left too many", async () =>
    expect(
      await refusal(run(churn(), { set: { ...TINY_FLASH, "flash.factoryBadShare": 0.4 } })),
    ).to.match(/more bad blocks than its reserve/));
});
