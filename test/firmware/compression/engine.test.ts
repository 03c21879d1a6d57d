import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../../index";
import { Random } from "../../../sim/random";
import { MiB } from "../../../sim/units";
import { compressible, stockPhrases } from "../../support/data";
import { directoryWith, job } from "../../support/files";

const random = new Random(1, "engine");
const content = directoryWith({ data: compressible(random, MiB) });
const onEngine = (workload, set = {}, options = {}) =>
  run(job(workload), {
    firmware: "lz4",
    content,
    set: { "compression.engine": true, ...set },
    ...options,
  });

describe("the compression engine", () => {
  it("adds its latency and a chunk's time at its bandwidth to a lone read", async () => {
    const { breakdown } = await onEngine(
      "rw=randread bs=4k size=4m number_ios=50",
      { "engine.bandwidth": "1GB/s", "engine.latency": "20us" },
      { breakdown: true },
    );
    expect(breakdown.latencyUs.read.mean.engine).to.be.closeTo(20 + 4.096, 0.001);
    expect(breakdown.latencyUs.read.mean.codec).to.equal(0);
  });

  it("limits writes by its bandwidth, and not by its latency", async () => {
    const { host, breakdown } = await onEngine(
      "rw=write bs=128k iodepth=8 size=16m",
      { "engine.bandwidth": "50MB/s", "engine.latency": "100us", "buffer.size": "256KiB" },
      { breakdown: true },
    );
    expect(host.iops * 128 * 1024).to.be.within(47e6, 51e6);
    expect(breakdown.use.engine[0]).to.be.above(0.95);
  });

  it("costs a core only the handing over of each job", async () => {
    const { coreSeconds } = await onEngine("rw=write bs=4k size=1m end_fsync=1");
    expect(coreSeconds.compress).to.be.closeTo((256 * 1000) / 2e9, 1e-9);
  });

  it("has a row in the timeline only where it is used", async () => {
    const rowsWith = async (isUsed) => {
      const timeline = join(directoryWith(), "t.json");
      const workload = "rw=write bs=64k size=1m end_fsync=1";
      await onEngine(workload, { "compression.engine": isUsed }, { timeline });
      const { traceEvents } = JSON.parse(readFileSync(timeline, "utf8"));
      return traceEvents.flatMap(({ ph, args }) => (ph === "M" ? [args.name] : [])).join();
    };
    expect(await rowsWith(true)).to.match(/engine/);
    expect(await rowsWith(false)).not.to.match(/engine/);
  });
});

describe("learning in the background", () => {
  it("keeps no write waiting, however long it takes", async () => {
    const files = directoryWith({ phrases: stockPhrases(random, 4 * MiB) });
    const secondsWith = async (priority, trainCycles) => {
      const { host, coreSeconds } = await run(files, {
        firmware: "pensieve",
        set: {
          "dictionary.priority": priority,
          "cycles.dictionaryTrain": trainCycles,
          "dictionary.learning": trainCycles > 0,
        },
      });
      expect(coreSeconds.learn > 0).to.equal(trainCycles > 0);
      return host.seconds;
    };
    const unlearnedSeconds = await secondsWith("background", 0);
    expect(await secondsWith("background", 4000)).to.be.below(1.02 * unlearnedSeconds);
    expect(await secondsWith("foreground", 4000)).to.be.above(2 * unlearnedSeconds);
  });

  it("does not pass for a stall on cores that take days over it", async () => {
    const { host } = await run(job("rw=randwrite bs=16k iodepth=32 size=1g io_size=4m"), {
      firmware: "pensieve",
      set: {
        "dictionary.priority": "background",
        "cycles.lz4Compress": 1e9,
        "chunk.size": "16KiB",
        "buffer.size": "1MiB",
      },
    });
    expect(host.writes).to.equal(256);
  });

  it("still finds the dictionary that pays (long)", async () => {
    const phrases = directoryWith({ phrases: stockPhrases(random, MiB) });
    const programsWith = async (dictionaries) => {
      const { flash } = await run(job("rw=randwrite bs=4k iodepth=32 size=1g io_size=24m"), {
        firmware: "pensieve-engine",
        content: phrases,
        set: { "compression.dictionaries": dictionaries, "buffer.size": "2MiB" },
      });
      return flash.programs;
    };
    expect(await programsWith(true)).to.be.below((await programsWith(false)) * 0.75);
  });
});
