import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { listSettings, run } from "../../../index";
import { configure } from "../../../rig/settings/configure";
import { renderSettingsPage } from "../../../scripts/settings-page";
import { Random } from "../../../sim/random";
import { fileWith, refusal, ROOT } from "../../support/files";
import { Rig, TINY_FLASH } from "../../support/rig";

describe("a settings file", () => {
  const attempt = async (name, content, part = "board") =>
    configure({ [part]: fileWith(name, content) }).settings;

  it("extends a profile, as YAML or JSON, nested or dotted, in any encoding", async () => {
    const yaml = "format: 1\nextends: reference\nflash:\n  channels: 4\nflash.readTime: 50 us\n";
    const json =
      '{\n\t"extends": "reference",\n\t"flash": { "channels": 4, "readTime": "50us" }\n}';
    const expected = configure({
      board: "reference",
      set: { "flash.channels": 4, "flash.readTime": "50us" },
    }).settings;
    expect(await attempt("a.yaml", yaml)).to.deep.equal(expected);
    expect(await attempt("a.json", json)).to.deep.equal(expected);
    expect(
      await attempt("a.yml", Buffer.from(`\ufeff${yaml.toUpperCase()}`, "utf16le")),
    ).to.deep.equal(expected);
  });

  const refusals = {
    "flash:\n  chanels: 4": /b.yaml:2: .*Did you mean flash.channels/,
    "\nflash.readTime: 75": /b.yaml:2: flash.readTime: .*needs a unit/,
    "host.depth: 8": /b.yaml:1: host.depth is not a board setting/,
    "format: 2": /b.yaml:1: .*format 1, not 2/,
    "extends: refrence": /b.yaml:1: .*Did you mean reference/,
    "flash.dies: 2\nflash: { dies: 4 }": /b.yaml:2: flash.dies is set twice/,
    "flash.dies: [1, 2]": /b.yaml:1: .*one plain value/,
    "flash: {": /b.yaml:1: /,
    "just words": /holds no settings/,
  };
  for (const [content, message] of Object.entries(refusals)) {
    it(`is refused for ${JSON.stringify(content)}`, async () =>
      expect(await refusal(attempt("b.yaml", content))).to.match(message));
  }
});

describe("an impossible drive", () => {
  const refusals = [
    [{ "chunk.size": "3KiB" }, /powers of two from 4KiB to 1MiB/],
    [{ "chunk.size": "16kB" }, /KiB is 1024/],
    [{ "dram.size": "64MiB" }, /needs .* of DRAM .*map.*Raise dram.size/],
    [{ "chunk.allocation": "whole-pages" }, /Set chunk.size=page/],
    [{ "flash.blocks": 8 }, /too little spare.*Raise flash.overprovisioning/],
    [{ "flash.spareSize": 8 }, /label needs 32/],
    [{ "buffer.size": 512 }, /too small for one chunk/],
    [{ "nvme.blockSize": 1024 }, /512 or 4096/],
    [{ "chunk.size": "64KiB", "map.cacheSize": "4KiB" }, /one map segment/],
    [{ "flash.blocks": 1e6 }, /the most that can be simulated/],
    [{ constructor: 1 }, /no setting "constructor"/],
  ];
  for (const [set, message] of refusals) {
    it(`is refused for ${JSON.stringify(set)}`, async () =>
      expect(await refusal(run("rand-write", { set }))).to.match(message));
  }
});

describe("every setting", () => {
  const random = new Random(1, "settings");
  const rows = Array.from({ length: 2500 }, (_, row) => {
    const sector = random.below(random.fraction() < 0.5 ? 2000 : 11_000);
    return `${(row >> 4) * 40e6} 0 ${sector} ${row % 50 === 0 ? 200 : 1 + random.below(32)} ${random.below(2)}`;
  });
  const trace = fileWith("bursts.trace", rows.join("\n"));
  const base = { ...TINY_FLASH, "flash.blocks": 32, "flash.dies": 1 };
  const lz4 = { "compression.codec": "lz4" };
  const deflate = { "compression.codec": "deflate" };
  const huffman = { "compression.codec": "huffman" };
  const classified = { ...lz4, "classifier.classes": "best" };
  const learning = { ...classified, "compression.dictionaries": true, "buffer.size": "4MiB" };
  const engine = { ...lz4, "compression.engine": true };
  const wide = { "flash.dies": 2, "flash.cell": "tlc" };
  const aged = { ...wide, "age.cycles": 1500, "age.bakeTime": "1y" };
  const weak = { ...aged, "fault.weakDies": 1 };
  const erring = { ...wide, "flash.errors": "on" };
  const learned = { "flash.chips": 2, "flash.blocks": 64, allocator: "rlalloc-paper" };
  const slc = { "slc.share": 0.05, "flash.blocks": 64 };
  const shrinking = { ...slc, "slc.leastShare": 0.01 };
  const narrow = { "group.width": 1, "group.allPlanes": false };

  /** Another value for each setting, and what else must be set for it to matter. */
  const changes = {
    capacity: ["4MiB"],
    "controller.latency": ["5us"],
    "controller.commandRate": [50_000],
    "controller.writeRate": [50_000],
    "controller.jitter": ["2us"],
    "flash.middleReadTime": ["100us", wide],
    "flash.partReadShare": [0.7],
    "flash.independentReads": [true],
    "flash.cacheReads": [true],
    "flash.cachePrograms": [true],
    "flash.oneShot": [true],
    "flash.slcReadTime": ["10us", slc],
    "flash.slcProgramTime": ["500us", slc],
    "slc.share": [0.1, slc],
    "slc.leastShare": [0.01, slc],
    "slc.leastAtFill": [1, { ...shrinking, "slc.share": 0.5, "host.fill": 0.7 }],
    "slc.whenFull": ["wait", slc],
    "slc.idleTime": ["1ms", slc],
    "flash.safePointInterval": ["200us"],
    "flash.resumeTime": ["50us"],
    "scheduler.suspendInterval": ["200us"],
    "host.softwareTime": ["8us"],
    "cores.count": [1],
    "cores.clock": ["1GHz"],
    "cycles.command": [1000],
    "cycles.chunk": [1000],
    "cycles.gcPage": [500_000],
    "cycles.lz4Compress": [40, lz4],
    "cycles.lz4Decompress": [8, lz4],
    "cycles.deflateCompress": [400, deflate],
    "cycles.deflateDecompress": [40, deflate],
    "cycles.huffmanCompress": [400, huffman],
    "cycles.huffmanDecompress": [40, huffman],
    "cycles.classify": [270_000, classified],
    "cycles.dictionaryTrain": [400, learning],
    "cycles.engineJob": [100_000, engine],
    "engine.bandwidth": ["100MB/s", engine],
    "engine.latency": ["50us", engine],
    "engine.dictionaryTime": ["50us", { ...learning, ...engine, "dictionary.adoption": "always" }],
    "compression.engine": [true, lz4],
    "extent.size": ["16KiB", lz4],
    "dictionary.priority": ["background", learning],
    "compression.bypass": [false, classified],
    "compression.dictionaries": [false, learning],
    "classifier.classes": [64, learning],
    "dictionary.learning": [false, learning],
    "dictionary.adoption": ["always", { ...learning, ...huffman }],
    "dictionary.size": ["1KiB", learning],
    "dictionary.memory": ["200KiB", { ...learning, "dictionary.size": "4KiB" }],
    "dictionary.sampleMemory": ["64KiB", learning],
    "dictionary.cycleShare": [0.01, learning],
    "dram.size": ["64KiB"],
    "dram.dataSize": ["1MiB", { "buffer.size": "auto", "flash.blocks": 2048 }],
    "dram.bandwidth": ["500MB/s"],
    "link.type": ["sata"],
    "link.lanes": [1],
    "link.laneBandwidth": ["2GB/s"],
    "link.packetSize": [512],
    "ecc.engines": [1],
    "ecc.bandwidth": ["100MB/s"],
    "ecc.latency": ["20us"],
    "flash.channels": [4],
    "flash.chips": [2],
    "flash.dies": [2],
    "flash.planes": [4],
    "flash.blocks": [40],
    "flash.pages": [16],
    "flash.pageSize": ["16KiB"],
    "flash.spareSize": [8],
    "flash.overprovisioning": [0.3],
    "flash.cell": ["tlc", { "flash.upperReadTime": "100us" }],
    "flash.readTime": ["50us"],
    "flash.upperReadTime": ["100us"],
    "flash.programTime": ["1ms"],
    "flash.upperProgramTime": ["2ms"],
    "flash.eraseTime": ["2ms"],
    "flash.wholeEraseTime": ["20ms"],
    "flash.suspendTime": ["50us"],
    "flash.commandTime": ["1us"],
    "flash.channelBandwidth": ["800MB/s"],
    "flash.reserveBlocks": [24, { "flash.programFailShare": 0.005 }],
    "flash.factoryBadShare": [0.1, { "flash.reserveBlocks": 50, "flash.eraseFailShare": 0.03 }],
    "flash.programFailShare": [0.002],
    "flash.eraseFailShare": [0.02],
    "checkpoint.interval": ["256KiB"],
    "checkpoint.dies": [4, { "checkpoint.interval": "256KiB" }],
    "flash.errors": ["off", aged],
    "flash.temperature": [125, { ...erring, "age.cycles": 2800 }],
    "ecc.correctableBits": [50, aged],
    "em.steps": ["calibrate", aged],
    "em.retryLevels": [7, aged],
    "em.softLevels": [1, weak],
    "em.rememberLevels": [false, aged],
    "em.parity": ["off", erring],
    "em.refreshReads": [2, erring],
    "em.refreshAge": ["30d", aged],
    "em.refreshAfterSoft": [false, weak],
    "em.retireAfter": [1, weak],
    "age.cycles": [500, aged],
    "age.bakeTime": ["90d", aged],
    "age.bakeTemperature": [40, aged],
    "age.readsPerPage": [1000, aged],
    "fault.weakDies": [1, aged],
    "fault.weakFactor": [2, weak],
    "fault.deadDie": [1, erring],
    "nvme.blockSize": [4096],
    "nvme.maxTransfer": ["16KiB"],
    "nvme.commandSlots": [2],
    "chunk.size": ["16KiB"],
    "chunk.allocation": ["whole-pages", { ...lz4, "chunk.size": "16KiB" }],
    "compression.codec": ["lz4"],
    "buffer.size": [0],
    "buffer.dirtyShare": [0.1],
    "buffer.idleTime": ["1ms"],
    "buffer.eviction": ["fifo"],
    "cache.size": [0],
    "cache.policy": ["second-chance"],
    "cache.readAhead": ["32KiB"],
    "map.cacheSize": ["4KiB"],
    "group.width": [1],
    "group.allPlanes": [false],
    "placement.mode": ["static", narrow],
    "placement.order": ["PCWD"],
    "streams.count": [1, { "streams.inference": "frequency", "flash.blocks": 64 }],
    "streams.inference": ["frequency", { "flash.blocks": 64 }],
    "host.streams": [false, learned],
    allocator: ["static", learned],
    "allocator.interval": ["1ms", learned],
    "cycles.multiplyAdd": [100, learned],
    "rlalloc.actions": ["untrained", learned],
    "rlalloc.exploration": [0.5, learned],
    "rlalloc.learning": [false, learned],
    "rlalloc.tailWeight": [1, learned],
    "gc.victim": ["fifo"],
    "gc.sampleSize": [2, { "gc.victim": "randomised-greedy" }],
    "gc.urgentFreeGroups": [2],
    "gc.backgroundShare": [0.6],
    "gc.copyback": [true, narrow],
    "wear.dynamic": ["off"],
    "wear.staticThreshold": [1],
    "scheduler.policy": ["fifo"],
    "scheduler.maxReadsInRow": [1],
    "scheduler.multiPlane": [false],
    "scheduler.suspendPrograms": [false],
    "scheduler.suspendErases": [false],
    "host.depth": [4],
    "host.warmup": ["1s"],
    "host.duration": ["1s"],
    "host.queueSize": [2],
    "trace.sizeUnit": ["bytes"],
    "trace.columns": ["time,-,lba,size,isWrite"],
    "trace.readFlag": [0, { "trace.columns": "time,-,lba,size,isRead" }],
    "trace.from": ["1s"],
    "trace.to": ["1s"],
    "trace.spread": ["40ms"],
    "trace.rate": [2],
    "trace.sizeScale": [2],
    "trace.loops": [2],
    "trace.timeUnit": ["100ns"],
    "trace.addressUnit": ["bytes"],
  };

  const outcomes = new Map();
  function outcome(set) {
    const key = JSON.stringify(set);
    const measured = ({ host, latencyUs, flash }) => JSON.stringify({ host, latencyUs, flash });
    if (!outcomes.has(key))
      outcomes.set(
        key,
        run("allocator" in set ? [trace, trace] : trace, {
          set: { ...base, ...set },
          precondition: "fill",
        }).then(measured, () => "refused"),
      );
    return outcomes.get(key);
  }

  // These need other workloads: see admission.test.ts, arbiter.test.ts, placement.test.ts, protection.test.ts, thermal.test.ts, filebench.test.ts, sweeps.test.ts, formula.test.ts, formats.test.ts and power-loss.test.ts, and the test below.
  const shownElsewhere =
    /^(admission\.|fs\.|filebench\.|fio\.|host.\w+Weight|host.isolation|allocator.(isolation|idleTime)|thermal\.|idle.time|host.coreTime|host.fill|host.warming|host.contentLimit|trace.format|trace.device|flash.endurance|power.capacitor)/;

  for (const { name } of listSettings().filter((setting) => !shownElsewhere.test(setting.name))) {
    it(`changes a result: ${name} (long)`, async () => {
      const [value, context = {}] = changes[name];
      const [before, after] = [
        await outcome(context),
        await outcome({ ...context, [name]: value }),
      ];
      expect(before).not.to.equal("refused");
      expect(after).not.to.equal(before);
      expect(after === "refused").to.equal(["dram.size", "flash.spareSize"].includes(name));
    });
  }

  it("changes a result: flash.endurance", () => {
    const usedPercent = (endurance) => {
      const rig = Rig.tiny({ "flash.endurance": endurance });
      rig.drive.board.cells.totals.erases = rig.drive.board.geometry.blocks;
      return rig.driver.device.peekLogPage(0x02)[5];
    };
    expect([usedPercent(10), usedPercent(50)]).to.deep.equal([10, 2]);
  });

  it("is in docs/settings.md, which `npm run docs` writes", () => {
    expect(readFileSync(join(ROOT, "docs", "settings.md"), "utf8")).to.equal(renderSettingsPage());
  });
});
