import { expect } from "chai";
import { join } from "node:path";
import { defineFirmware, openDrive, run } from "../../../index";
import { Random } from "../../../sim/random";
import { stockPhrases } from "../../support/data";
import { directoryWith, fileWith, job, nandlab, refusal, ROOT } from "../../support/files";
import { ModelCheck } from "../../support/model-check";
import { Rig, TINY_FLASH } from "../../support/rig";

const example = (name) => join(ROOT, "examples", name);
const steady = {
  capacity: "32MiB",
  precondition: "steady",
  // Few dies, so that so small a drive has many block groups.
  set: {
    "flash.channels": 2,
    "flash.dies": 1,
    "buffer.size": "256KiB",
    "cache.size": 0,
    "flash.overprovisioning": 0.2,
  },
};
const skewed = () =>
  job("rw=randwrite iodepth=16 norandommap random_distribution=zoned:90/10:10/90 io_size=384m");
const mixed = () => job("rw=randrw ioengine=libaio iodepth=16 norandommap size=1m io_size=8m");
const tiny = { set: TINY_FLASH, precondition: "steady" };
const figures = ({ latencyUs, flash }) => ({ latencyUs, flash });

describe("the examples", () => {
  it("old-first GC writes less than greedy on skewed writes (long)", async () => {
    const greedy = await run(skewed(), steady);
    const own = await run(skewed(), { ...steady, firmware: example("old-first-gc.ts") });
    expect(own.settings["gc.victim"]).to.equal("old-first");
    expect(own.writeAmplification).to.be.below(0.9 * greedy.writeAmplification);
  });

  it("hot and cold separation writes less than one stream under the same GC", async () => {
    const one = await run(skewed(), {
      ...steady,
      set: { ...steady.set, "gc.victim": "cost-benefit" },
    });
    const two = await run(skewed(), { ...steady, firmware: example("hot-cold.ts") });
    expect(two.writeAmplification).to.be.below(0.92 * one.writeAmplification);
    const { hotWrites, coldWrites } = two.customCounters;
    expect(hotWrites + coldWrites).to.equal(two.counters.chunksStoredRaw);
    expect(hotWrites / (hotWrites + coldWrites)).to.be.within(0.8, 0.95);
  });

  it("hot and cold separation tells a chunk's heat by a vendor command", () => {
    const drive = openDrive({ firmware: example("hot-cold.ts"), capacity: "64MiB" });
    for (let round = 0; round < 3; round++) {
      drive.write(7 * 4096, new Uint8Array(4096));
      drive.flush();
    }
    expect([7, 8].map((dword12) => drive.command({ opcode: 0xc0, dword12 }).result)).to.deep.equal([
      3, 0,
    ]);
  });

  it("the codec stores less than LZ4, gives every byte back, and is charged for", async () => {
    const files = join(ROOT, "docs");
    const lz4 = await run(files, { firmware: "lz4" });
    const own = await run(files, { firmware: example("brotli-codec.ts"), verify: true });
    expect(own.host).to.include({ bytesRead: own.host.bytesWritten, verifyFailures: 0 });
    expect(own.flash.programs).to.be.below(lz4.flash.programs);
    expect(own.coreSeconds.compress / lz4.coreSeconds.compress).to.be.closeTo(9, 0.01);
  });
});

describe("a firmware file", () => {
  const victim = 'victim: { name: "mine", cycles: 10, score: (group) => group.ageNs }';
  const forms = {
    "fw.ts": `import { defineFirmware, type VictimPolicy } from "nandlab";\nexport default defineFirmware({ ${victim} as VictimPolicy });`,
    "fw.mts": `export default { name: String(import.meta.url.length > 0 && "fw"), ${victim} };`,
    "fw.js": `module.exports = { ${victim} };`,
    "fw.mjs": `import { defineFirmware } from "nandlab";\r\nexport default defineFirmware({ ${victim} });`,
    "fw.cjs": Buffer.from(`\ufeffmodule.exports = require("./lib/part.js").parts;`, "utf16le"),
  };
  for (const [name, text] of Object.entries(forms)) {
    it(`runs from anywhere, whatever is configured there: ${name}`, async () => {
      const directory = directoryWith({
        [name]: text,
        "lib/part.ts": `export const parts: object = { ${victim} };`,
        "package.json": '{ "type": "module" }',
        "tsconfig.json": "{ broken",
      });
      const own = await run(mixed(), { ...tiny, firmware: join(directory, name) });
      const fifo = await run(mixed(), { ...tiny, set: { ...TINY_FLASH, "gc.victim": "fifo" } });
      expect(own.name).to.equal("fw");
      expect(figures(own)).to.deep.equal(figures(fifo));
    });
  }

  it("starts afresh in every run, and gives way to --set", async () => {
    const firmware = fileWith(
      "fw.ts",
      'let calls = 0;\nexport default { victim: { name: "n", cycles: 10, score: () => Math.sin(calls++) } };',
    );
    const [first, again] = [
      await run(mixed(), { ...tiny, firmware }),
      await run(mixed(), { ...tiny, firmware }),
    ];
    expect(figures(again)).to.deep.equal(figures(first));
    const overridden = await run(mixed(), {
      ...tiny,
      firmware,
      set: { ...TINY_FLASH, "gc.victim": "greedy" },
    });
    expect(figures(overridden)).to.deep.equal(figures(await run(mixed(), tiny)));
    expect(figures(overridden)).not.to.deep.equal(figures(first));
  });

  const codec = 'name: "c", compressCyclesPerByte: 1, decompressCyclesPerByte: 1';
  // The faulty part is on line 4, under types that compile to nothing.
  const faults = {
    'victim: { name: "v", cycles: 1, score: (g) => g.nothing.here }':
      /fw.ts:4: the victim policy "v" threw in score: TypeError/,
    'victim: { name: "v", cycles: 1, score() {\n\n throw new RangeError("no") } }':
      /fw.ts:6: .*"v" threw in score: RangeError: no$/,
    'victim: { name: "v", cycles: 1, score() { throw "text" } }':
      /fw.ts:4: .*threw in score: text$/,
    'victim: { name: "v", cycles: 1, score: (g) => g.valid / 2 }':
      /fw.ts:4: .*"v" answered NaN from score/,
    'victim: { name: "v", cycles: 1, score: async () => { throw 1 } }':
      /fw.ts:4: .*answered Promise/,
    'victim: { name: "v", score: () => 1 }': /fw.ts:4: .*"v" has no cycles/,
    'victim: { name: "v", cycles: -1, score: () => 1 }': /has cycles -1/,
    'wear: { name: "w", cycles: 1, score: () => "1" }': /fw.ts:4: the wear policy "w" answered '1'/,
    'scheduler: { name: "s", cycles: 1, pick: () => "erase" }':
      /fw.ts:4: .*"s" answered 'erase'.*'read' or/,
    'scheduler: { name: "s", cycles: 1, pick: () => "read" }': /fw.ts:4: .*a queue that has work/,
    'eviction: { name: "e", cycles: 1, requeues: () => 1 }': /fw.ts:4: .*"e" answered 1/,
    'streams: { name: "s", cycles: 1, count: 2, streamOf: () => 2 }':
      /fw.ts:4: .*answered 2.*from 0 to 1/,
    'extends: "lz4", classifier: { name: "c", cycles: 1, classes: [{ bypass: false }], classify: () => 1 }':
      /fw.ts:4: the classifier "c" answered 1/,
    [`codec: { ${codec}, compress: (p) => p.subarray(0, 100), decompress() {} }`]:
      /fw.ts:4: the codec "c" did not give back/,
    [`codec: { ${codec}, compress: () => "x", decompress() {} }`]:
      /fw.ts:4: .*must answer a Uint8Array/,
    "counters: { half: 0.5 }": /fw.ts:4: .*has half 0.5.*whole number/,
    'commands: [{ name: "x", opcode: 6, cycles: 1, execute() {} }]':
      /fw.ts:4: .*has opcode 6.*192 to 255/,
    'logPages: [{ name: "x", id: 2, read: () => new Uint8Array(4) }]': /fw.ts:4: .*has id 2/,
    "victm: {}": /fw.ts:4: .*Did you mean victim/,
    'extends: "lz5"': /fw.ts:4: .*Did you mean lz4/,
    'set: { "gc.victm": "fifo" }': /fw.ts:4: .*Did you mean gc.victim/,
    'set: { "flash.dies": 2 }': /fw.ts:4: flash.dies is not a firmware setting/,
    "victim: { name: = }": /fw.ts:4: Expression expected/,
    'name: require("./missing")': /fw.ts:4: .*Cannot find module/,
    "": /fw.ts: it exports no firmware/,
  };
  for (const [part, message] of Object.entries(faults)) {
    it(`is blamed by name and line for ${JSON.stringify(part)}`, async () => {
      const firmware = fileWith("fw.ts", `interface Unused {\n}\nexport default {\n${part}\n};`);
      expect(await refusal(run(mixed(), { ...tiny, firmware }))).to.match(message);
    });
  }

  it("that fails on a worker thread exits 2, with one line and no stack", () => {
    const firmware = fileWith(
      "fw.ts",
      'export default {\nwear: { name: "w", cycles: 1, score: () => NaN } };',
    );
    const { status, stderr } = nandlab(
      "compare",
      mixed(),
      "--firmware",
      "lz4",
      "--firmware",
      firmware,
      "--workers",
      "2",
    );
    expect(status).to.equal(2);
    expect(stderr).to.match(/^nandlab: fw: .*fw.ts:2: the wear policy "w" answered NaN.*\n$/);
  });
});

describe("a user's policy", () => {
  const twins = {
    wear: [{ cycles: 0, score: (group) => group.freedOrder }, { "wear.dynamic": "off" }],
    eviction: [{ cycles: 0, requeues: () => false }, { "buffer.eviction": "fifo" }],
    scheduler: [
      {
        cycles: 20,
        pick: (die) =>
          ["read", "program", "gc"].sort((a, b) => die[`${a}Ticket`] - die[`${b}Ticket`] || 0)[0],
      },
      { "scheduler.policy": "fifo" },
    ],
  };
  for (const [kind, [policy, set]] of Object.entries(twins)) {
    it(`gives the result of the built-in one that it copies: ${kind}`, async () => {
      const withWear = async (options) => {
        const report = await run(mixed(), { ...tiny, ...options, breakdown: true });
        return { ...figures(report), wear: report.breakdown.wear };
      };
      const own = await withWear({ firmware: { [kind]: { name: "twin", ...policy } } });
      expect(own).to.deep.equal(await withWear({ set: { ...TINY_FLASH, ...set } }));
      expect(own).not.to.deep.equal(await withWear({}));
    });
  }

  it("classifies, keeps bypass classes from its codec, and gets dictionaries", async () => {
    const { deflateRawSync, inflateRawSync } = await import("node:zlib");
    const firmware = defineFirmware({
      extends: "pensieve",
      classifier: {
        name: "by-start",
        cycles: 200,
        classes: [{ bypass: false }, { bypass: true }],
        classify: (plain) => Number(plain[0] === 33),
      },
      codec: {
        name: "own",
        compressCyclesPerByte: 5,
        decompressCyclesPerByte: 1,
        dictionaryBytes: 32768,
        compress: (plain, dictionary) => {
          expect(plain[0]).not.to.equal(33);
          const stored = deflateRawSync(plain, { dictionary });
          plain.fill(0);
          return stored;
        },
        decompress: (stored, plain, dictionary) =>
          void plain.set(inflateRawSync(stored, { dictionary })),
      },
    });
    const files = directoryWith({
      a: stockPhrases(new Random(1, "a"), 2 ** 20),
      b: "!".repeat(8192),
    });
    const { classes, counters, host, coreSeconds } = await run(files, { firmware, verify: true });
    expect(classes.map(({ chunks, bypassed }) => [chunks, bypassed])).to.deep.equal([
      [256, 0],
      [2, 2],
    ]);
    expect(coreSeconds.classify).to.be.closeTo(258 * 100e-9, 2e-9);
    expect(counters.dictionariesStored).to.be.above(0);
    expect(host.verifyFailures).to.equal(0);
  });

  for (const set of [
    {},
    { "group.width": 1 },
    { "compression.codec": "lz4", "wear.staticThreshold": 1 },
  ]) {
    it(`may scatter chunks over streams, which lose nothing and never mix: ${JSON.stringify(set)}`, () => {
      const random = new Random(1, "streams");
      const streamByChunk = new Map();
      const streamOf = ({ chunk }) => streamByChunk.set(chunk, random.below(3)).get(chunk);
      const rig = new Rig({
        firmware: { streams: { name: "any", cycles: 5, count: 3, streamOf } },
        set: { ...TINY_FLASH, "flash.blocks": 48, ...set },
      });
      const check = new ModelCheck(rig, 1);
      check.fill();
      for (let round = 0; round < 500; round++) check.round();
      check.checkAll();
      rig.audit();
      expect(rig.counters["programsBy.gc"]).to.be.above(100);
      const { map, ledger, layout } = rig.drive.firmware.ftl.parts;
      map.forEachMapped((chunk) =>
        expect(ledger.streams[layout.groupOfPage(map.pageOf(chunk))]).to.equal(
          streamByChunk.get(chunk),
        ),
      );
    });
  }
});

describe("vendor commands and log pages", () => {
  const open = () => {
    let kept = new Uint8Array(0);
    return openDrive({
      capacity: "64MiB",
      firmware: {
        commands: [
          { name: "put", opcode: 0xc1, cycles: 2e6, execute: ({ data }) => void (kept = data) },
          {
            name: "get",
            opcode: 0x82,
            queue: "io",
            cycles: 0,
            execute: ({ dword12 }) => ({ data: kept, result: dword12 }),
          },
          { name: "refuse", opcode: 0xc4, cycles: 0, execute: () => ({ status: 0x7c0 }) },
        ],
        logPages: [{ name: "kept", id: 0xe0, read: () => kept }],
      },
    });
  };

  it("carry data both ways, and cost their cycles", () => {
    const drive = open();
    const sent = Uint8Array.from({ length: 20_000 }, (_, at) => at % 251);
    const put = drive.command({ opcode: 0xc1, dword10: 5000, data: sent });
    expect(put.status).to.equal(0);
    expect(put.latencyUs).to.be.within(1000, 1020);
    const data = new Uint8Array(20_004).fill(9);
    expect(
      drive.command({ queue: "io", opcode: 0x82, dword10: 5001, dword12: 2 ** 32 - 1, data }),
    ).to.include({ status: 0, result: 2 ** 32 - 1 });
    expect([...data]).to.deep.equal([...sent, 0, 0, 0, 0]);
    expect([...drive.logPage(0xe0, 6)]).to.deep.equal([0, 1, 2, 3, 4, 5]);
  });

  it("are refused on the wrong queue, when too long, or by their own status", () => {
    const drive = open();
    const statuses = [
      { opcode: 0x82 },
      { opcode: 0xc1, dword10: 2 ** 30 },
      { opcode: 0xc1, dword10: 1 },
      { opcode: 0xc4 },
    ].map((command) => drive.command(command).status);
    expect(statuses).to.deep.equal([1, 2, 4, 0x7c0]);
  });
});
