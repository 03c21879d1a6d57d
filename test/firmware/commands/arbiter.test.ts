import { expect } from "chai";
import { Arbiter } from "../../../firmware/commands/arbiter";
import { SubmissionQueue } from "../../../firmware/commands/queues";
import { run } from "../../../index";
import { AdminOpcode, Feature, IoOpcode, QueueClass } from "../../../nvme/constants";
import { SubmissionEntry } from "../../../nvme/entries";
import { job } from "../../support/files";
import { Rig, TINY_FLASH } from "../../support/rig";

describe("arbitration", () => {
  const { urgent, high, medium, low } = QueueClass;

  /** The queues, by letter, in the order that one slot serves them, once each holds `commands`. */
  function order(classes, commands, weights?) {
    const { driver, clock } = Rig.tiny({ "nvme.commandSlots": 1 });
    if (weights) driver.enableWeightedRoundRobin(...weights);
    const [blocker, ...queues] = [medium, ...classes].map((one) => driver.createIoQueue(64, one));
    const flush = Object.assign(new SubmissionEntry(), { opcode: IoOpcode.flush, namespaceId: 1 });
    let served = "";
    blocker.submit(flush);
    queues.forEach((queue, index) => {
      queue.onCompletion = () => (served += "abcd"[index]);
      for (let count = 0; count < commands; count++) queue.submit(flush);
    });
    clock.runSlice(1e6);
    return served;
  }

  it("is round robin, whatever the classes, unless the host enables weights", () =>
    expect(order([low, urgent, high], 3)).to.equal("abcabcabc"));

  it("gives each class its weight in a round, and what one leaves to the rest", () =>
    expect(order([low, medium, high], 6, [3, 2, 1])).to.equal("cccbbacccbbabbaaaa"));

  it("serves urgent queues first, and the queues of a class in turn", () =>
    expect(order([low, high, high, urgent], 3, [3, 1, 1])).to.equal("dddbcbacbcaa"));

  it("is offered in CAP, keeps its weights until a reset, and refuses other mechanisms", () => {
    const { driver } = Rig.tiny();
    const { device, adminQueue } = driver;
    const feature = (opcode, dword11 = 0) =>
      driver.execute(adminQueue, { opcode, dword10: Feature.arbitration, dword11 });
    expect((device.readRegister(0) >> 17) & 3).to.equal(1);
    expect(feature(AdminOpcode.setFeatures, 0xff070103 | 0).status).to.equal(0);
    expect(feature(AdminOpcode.getFeatures).result >>> 0).to.equal(0xff070103);
    driver.reconnect(device);
    expect(feature(AdminOpcode.getFeatures).result).to.equal(0);
    device.writeRegister(0x14, 0);
    device.writeRegister(0x14, 0x460001 | (7 << 11));
    expect(device.readRegister(0x1c)).to.equal(2);
  });

  it("asks a policy, and charges it, only when several queues wait", () => {
    const { board } = Rig.tiny().drive;
    const last = { name: "last", cycles: 1000, pick: (line) => line.length - 1 };
    const arbiter = new Arbiter(board, last);
    arbiter.start(0);
    for (const id of [1, 2, 3])
      arbiter.offer(Object.assign(new SubmissionQueue(id, undefined, 4, undefined), { tail: 1 }));
    expect([arbiter.take().id, arbiter.take().id, arbiter.take().id]).to.deep.equal([3, 2, 1]);
    expect(board.cores.job("policy").busyNs).to.be.closeTo(board.cores.durationNs(2000), 1e-6);
  });
});

describe("fio's prioclass", () => {
  const each = "rw=randread iodepth=32 size=2m time_based runtime=100ms";
  const three = job(`${each} prioclass=1 [b] ${each} [c] ${each} prioclass=3`);
  const set = { ...TINY_FLASH, "cache.size": 0, "nvme.commandSlots": 4 };
  const readsWith = async (more) =>
    (await run(three, { set: { ...set, ...more } })).jobs.map(({ host }) => host.reads - 32);

  it("shares a busy drive by the weights", async () => {
    const [high, medium, low] = await readsWith({});
    expect(high / medium).to.be.closeTo(4, 0.1);
    expect(medium / low).to.be.closeTo(4, 0.1);
    const weights = { "host.highWeight": 2, "host.mediumWeight": 2, "host.lowWeight": 6 };
    const [first, second, third] = await readsWith(weights);
    expect(first / second).to.be.closeTo(1, 0.05);
    expect(third / second).to.be.closeTo(3, 0.1);
  });

  it("lets an urgent job starve the others", async () => {
    const [high, ...others] = await readsWith({ "host.highWeight": "urgent" });
    expect([high > 1000, others]).to.deep.equal([true, [0, 0]]);
  });

  it("says so when the drive has slots for everything", async () => {
    const { notices } = await run(three, { set: TINY_FLASH });
    expect(notices.join()).to.match(/changes nothing until more than 4,096 commands/);
  });

  it("keeps data and weights through power cuts, beside another tenant", async () => {
    const writes = "rw=randrw iodepth=16 size=1m io_size=3m";
    const { host, jobs, recoveries } = await run(
      [job(`${writes} prioclass=3 [b] ${writes} prioclass=1`), job(writes)],
      { set: { ...set, "flash.blocks": 48 }, powerCuts: 3 },
    );
    expect([host.verifyFailures, host.errors, recoveries.length]).to.deep.equal([0, 0, 3]);
    expect(jobs[1].host.seconds / jobs[0].host.seconds).to.be.below(0.7);
  });
});
