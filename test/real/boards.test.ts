import { expect } from "chai";
import { listBoards, run } from "../../index";
import { GiB, MiB } from "../../sim/units";
import { job } from "../support/files";

describe("board profiles", () => {
  const rawGiB = {
    ls2088a: 256,
    reference: 16,
    "intel-750": 480,
    "samsung-850-pro": 256,
    "z-ssd": 1023,
    "wd-960gb": 993,
    "samsung-980-pro-1tb": 1035,
    multistream: 128,
    "tlc-datacenter": 531,
    "qlc-client": 1026,
  };

  for (const { name } of listBoards()) {
    it(`${name} has its size and keeps data, whole and shrunk`, async () => {
      const workload = job("rw=randrw bs=12k iodepth=8 size=6m loops=2");
      const whole = await run(workload, { board: name, firmware: "lz4", verify: true });
      expect(Math.round(whole.drive.rawBytes / GiB)).to.equal(rawGiB[name]);
      const small = await run(workload, {
        board: name,
        firmware: "bare",
        verify: true,
        capacity: "8MiB",
        precondition: "steady",
      });
      expect(small.drive.capacityBytes).to.equal(8 * MiB);
      expect(small.flash.erases).to.be.above(0);
      expect(whole.host.verifyFailures + small.host.verifyFailures).to.equal(0);
    });
  }
});
