// The figures in docs/validation.md. VALIDATION_LOG=1 prints them.
import { expect } from "chai";
import { run } from "../../index";
import { job } from "../support/files";
import { greedyWriteAmplification } from "../support/theory";

const PAGE_BYTES = 8192;
const CHANNEL_US = PAGE_BYTES / 333;
const COMMAND_US = 0.3;

function onReference(options, extra = {}) {
  return run(job(options), { board: "reference", firmware: "bare", ...extra });
}

function expectWithin(percent, measured, expected) {
  const error = ((100 * (measured - expected)) / expected).toFixed(2);
  if (process.env.VALIDATION_LOG)
    console.log(`      ${measured.toFixed(3)} against ${expected.toFixed(3)}: ${error}%`);
  expect(measured).to.be.closeTo(expected, (expected * percent) / 100);
}

describe("the reference drive", () => {
  it("reads at depth 1 in MQSim's time", async () => {
    const { latencyUs } = await onReference("rw=randread bs=8k number_ios=1000");
    expectWithin(2, latencyUs.read.mean, 102.4);
  });

  it("writes at depth 1 in MQSim's time", async () => {
    const { latencyUs } = await onReference("rw=randwrite bs=8k number_ios=1000");
    expectWithin(2, latencyUs.write.mean, 777);
  });

  it("is checked against a formula that gives the known values", () => {
    expect(greedyWriteAmplification((0.75 * 256) / 254, 64)).to.be.closeTo(2.19, 0.02);
    expect(greedyWriteAmplification((0.93 * 2048) / 2046, 256)).to.be.closeTo(7.22, 0.03);
  });

  for (const spare of [0.25, 0.15, 0.07]) {
    it(`amplifies writes as greedy GC should with ${spare} spare`, async () => {
      // Planes collect on their own, so four behave as the full 128 do.
      const set = { "flash.overprovisioning": spare, "flash.channels": 1, "flash.chips": 1 };
      const options = "rw=randwrite bs=8k iodepth=32 norandommap io_size=1500m";
      const report = await onReference(options, { set, precondition: "steady" });
      // Each plane keeps two blocks erased: one free, and on average half of its two open ones.
      const closedBlocks = 256 - 2;
      const expected = greedyWriteAmplification(((1 - spare) * 256) / closedBlocks, 64);
      expectWithin(3, report.writeAmplification, expected);
    });
  }

  const pageUs = COMMAND_US + CHANNEL_US;
  const limits = [
    [
      "its channels, in random reads",
      "rw=randread bs=8k iodepth=1024 size=2g",
      {},
      (8 * PAGE_BYTES) / pageUs,
    ],
    [
      "its channels, in sequential reads",
      "rw=read bs=128k iodepth=64 size=1g",
      {},
      (8 * PAGE_BYTES) / pageUs,
    ],
    [
      "a two-lane link",
      "rw=read bs=128k iodepth=64 size=1g",
      { "link.lanes": 2 },
      (2000 * 128) / (128 + 28),
    ],
    [
      "its dies, in random writes",
      "rw=randwrite bs=8k iodepth=4096 size=2g",
      {},
      (64 * PAGE_BYTES) / (750 + pageUs),
    ],
    [
      "its planes, in sequential writes",
      "rw=write bs=128k iodepth=64 size=1g",
      {},
      (128 * PAGE_BYTES) / (750 + 2 * pageUs),
    ],
  ];
  for (const [limit, options, set, megabytesPerSecond] of limits) {
    it(`saturates ${limit}`, async () => {
      const { host } = await onReference(options, { set });
      expectWithin(
        5,
        (host.bytesRead + host.bytesWritten) / host.seconds / 1e6,
        megabytesPerSecond,
      );
    });
  }
});
