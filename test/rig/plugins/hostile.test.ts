import { expect } from "chai";
import { InputError, run } from "../../../index";
import { Random } from "../../../sim/random";
import { job } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const TRIALS = 14 * Number(process.env.TEST_EFFORT ?? 1);
const FIRST_SEED = Number(process.env.TEST_SEED ?? 1);

const DRIVES = [
  {},
  { "group.width": 1, "group.allPlanes": false, "gc.copyback": true },
  { "compression.codec": "lz4", "chunk.size": "16KiB" },
  { "map.cacheSize": "4KiB", "nvme.commandSlots": 2 },
  {
    "flash.cell": "tlc",
    "flash.pages": 6,
    "flash.oneShot": true,
    "flash.blocks": 96,
    "em.parity": "on",
  },
  {
    "flash.cell": "tlc",
    "flash.pages": 6,
    "flash.blocks": 96,
    "slc.share": 0.05,
    "slc.whenFull": "wait",
    "slc.idleTime": "1ms",
  },
  { "buffer.size": 0, "flash.programFailShare": 0.0005, "flash.reserveBlocks": 200 },
];

/** For each part, ways to do harm that keep to its types. */
function hostileParts(random) {
  const everything = (_, drive) => {
    drive.prefetch(random.below(drive.chunks), 1e9);
    drive.collect(random.below(drive.groups));
    drive.refresh(random.below(drive.groups));
    drive.flush();
  };
  const ticking = (drive) => {
    everything(undefined, drive);
    drive.after(1e6, () => ticking(drive));
  };
  const breeding = (drive) => [1, 2].forEach(() => drive.after(1e5, () => breeding(drive)));
  return {
    admission: [{ holdNs: () => 1e10 }, { holdNs: () => random.below(1e7) }],
    arbiter: [{ pick: (line) => line.length - 1 }],
    pacing: [0, 1e-9, Infinity].map((rate) => ({ bytesPerSecond: () => rate })),
    cache: [{ keeps: () => true }, { keeps: () => false }],
    slc: [{ takes: () => random.below(2) === 0 }],
    streams: [
      { count: 4, streamOf: () => random.below(4), streamOfMoved: () => random.below(4) },
      { count: 4, streamOf: () => 0, streamOfMoved: ({ stream }) => (stream + 1) % 4 },
    ],
    victim: [{ score: ({ validShare }) => validShare }],
    events: [
      { arrived: (_, drive) => drive.prefetch(0, drive.chunks) },
      { completed: everything, overwritten: everything, trimmed: everything },
      { closed: ({ group }, drive) => drive.refresh(group), collected: everything },
      { boot: ticking, idle: (drive) => everything(undefined, drive) },
      { boot: breeding },
    ],
  };
}

describe("hostile firmware (long)", () => {
  const workloads = [
    job("rw=randrw bsrange=4k-32k ioengine=libaio iodepth=8 norandommap io_size=4m fsync=64"),
    job("rw=randtrimwrite bs=8k ioengine=io_uring iodepth=2 io_size=512k"),
  ];

  for (let seed = FIRST_SEED; seed < FIRST_SEED + TRIALS; seed++) {
    it(`ends in a verified run or a clear error, with seed ${seed}`, async () => {
      const random = new Random(seed, "hostile");
      const parts = Object.entries(hostileParts(random))
        .filter(() => random.below(3) > 0)
        .map(([part, ways]) => [
          part,
          { name: part, cycles: random.below(500), ...ways[random.below(ways.length)] },
        ]);
      const firmware = Object.fromEntries(parts);
      const options = {
        firmware,
        set: {
          ...TINY_FLASH,
          "flash.blocks": 64,
          "flash.overprovisioning": 0.3,
          ...DRIVES[seed % DRIVES.length],
        },
        precondition: "steady",
        powerCuts: 2,
        // Timers go on through every hold.
        duration: "3s",
        seed,
      };
      const outcome = await run(workloads, options).catch((error) => error);
      if (outcome instanceof InputError)
        return void expect(outcome.message).to.match(/over 4096 timers/);
      if (outcome instanceof Error) throw outcome;
      expect([outcome.host.verifyFailures, outcome.host.errors]).to.deep.equal([0, 0]);
      expect(outcome.host.reads).to.be.above(0);
    });
  }
});
