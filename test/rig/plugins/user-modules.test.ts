import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { array, compare, inspect, openDrive, run, trainAdmission } from "../../../index";
import { directoryWith, fileWith, job, nandlab, refusal, ROOT } from "../../support/files";
import { TINY_FLASH } from "../../support/rig";

const writes = () => job("rw=randwrite iodepth=4 norandommap size=1m io_size=4m");
const tiny = { set: TINY_FLASH };

function packageOf(name, manifest, code) {
  return {
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, ...manifest }),
    [`node_modules/${name}/main.js`]: code,
  };
}

const forImport = { type: "module", exports: { types: "./main.d.ts", import: "./main.js" } };
const BESIDE = {
  ...packageOf("esm-only", forImport, "export const n = 40; export default 2;"),
  ...packageOf("esm-awaits", forImport, "export const n = await 40; export default 2;"),
  ...packageOf("common", { main: "main.js" }, "module.exports = { n: 42 };"),
  "node_modules/esm-only/main.d.ts": "export declare const n: number;",
  "package.json": '{ "imports": { "#plain": "./plain.mts" } }',
  "n.json": '{ "n": 42 }',
  "plain.mts": "export const n: number = 42;",
  "awaits.mts":
    'import { setTimeout } from "node:timers/promises";\nexport const n: number = await setTimeout(1, 42);',
  "relay.mjs": 'export * from "./awaits.mjs";',
  "paths.mjs": "export const __dirname = import.meta.dirname;",
  "circle.ts": 'import { half } from "./fw.mjs";\nexport const n = 2 * half();',
};

/** Each works out `n`, and the firmware is named after it. */
const WITHOUT_WAITING = {
  "its own __dirname and __filename":
    'import { dirname } from "node:path"; import { fileURLToPath } from "node:url"; import { readFileSync } from "node:fs";\n' +
    "const __filename = fileURLToPath(import.meta.url); const __dirname = dirname(__filename);\n" +
    'const { n } = JSON.parse(readFileSync({ __dirname }.__dirname + "/n.json", "utf8"));',
  "its own require":
    'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);\n' +
    'require("nandlab"); require.resolve("common"); const { n } = require("./n.json");',
  "its own module and exports":
    "const module = { exports: 42 }; const { exports } = module; export { exports }; const n = exports;",
  "a helper's __dirname":
    'import { __dirname } from "./paths.mjs"; const n = __dirname === import.meta.dirname && 42;',
  "an ESM-only package": 'import two, { n as forty } from "esm-only"; const n = forty + two;',
  "import.meta.resolve":
    'const n = import.meta.resolve("esm-only") === import.meta.resolve("./node_modules/esm-only/main.js") && 42;',
  "JSON, with an attribute": 'import all from "./n.json" with { type: "json" }; const { n } = all;',
  "a subpath import": 'import { n } from "#plain";',
};
const WITH_WAITING = {
  "top-level await": '#!/usr/bin/env node\nimport { n as m } from "common"; const n = await m;',
  "for await": "let n = 0; for await (const part of [40, 2]) n += part;",
  "a helper that awaits": 'import { n } from "./relay.mjs";',
  "a package that awaits":
    'import two, * as all from "esm-awaits"; const n = { ...all }.n === all.n && all.n + two;',
  "import()":
    'const all = await Promise.all(["./relay.mjs", new URL("awaits.mts", import.meta.url), "common", "esm-only"].map((name) => import(name)));\n' +
    "const n = all[0].n + all[1].n - all[2].default.n + all[3].default - 2;",
};

function moduleWith(body, name) {
  const text = `${body}\nimport { defineFirmware } from "nandlab";\nexport default defineFirmware({ name: "is-" + n });`;
  return join(directoryWith({ ...BESIDE, [name]: text }), name);
}

const nameOf = async (firmware) => (await run(job("rw=read size=4k"), { ...tiny, firmware })).name;

describe("an ES module", () => {
  for (const [what, body] of Object.entries({ ...WITHOUT_WAITING, ...WITH_WAITING })) {
    it(`may use ${what}`, async () => {
      for (const name of ["fw.ts", "fw.mts", "fw.js", "fw.mjs"])
        expect(await nameOf(moduleWith(body, name)), name).to.equal("is-42");
      const open = () => openDrive({ ...tiny, firmware: moduleWith(body, "fw.mjs") });
      if (what in WITHOUT_WAITING) open();
      else expect(open).to.throw(/(:\d: it awaits|asynchronously).* cannot be loaded by openDrive/);
    });
  }

  it("may await in a circle of imports", async () => {
    const body = 'import { n } from "./circle"; await 0; export function half() { return 21; }';
    expect(await nameOf(moduleWith(body, "fw.mjs"))).to.equal("is-42");
  });

  it("is told of an await that nothing will end", () => {
    const firmware = fileWith("fw.mjs", "await new Promise(() => {});\nexport default {};");
    const { status, stderr } = nandlab("run", "rand-read", "--firmware", firmware);
    expect(status).to.equal(2);
    expect(stderr).to.match(/fw.mjs: it awaits something that never comes/);
  });
});

for (const [how, wait] of Object.entries({ "at once": "", "by waiting": "await 0;" })) {
  describe(`code that loads ${how}`, () => {
    /** It throws if any of its state was another boot's. Each boot that is asked anything leaves a mark. */
    const stateful = () => {
      const directory = directoryWith({
        "state.mjs": "export const state = { runs: 0 };",
        "state.cjs": "exports.runs = 0;",
        "state.json": '{ "runs": 0 }',
        "fw.mts": `import { appendFileSync } from "node:fs"; import { createRequire } from "node:module";
          import { state } from "./state.mjs"; import json from "./state.json"; ${wait}
          const required = createRequire(import.meta.url)("./state.cjs");
          if (++state.runs + ++json.runs + ++required.runs !== 3) throw new Error("stale");
          let asked = 0;
          const streamOf = () => (asked++ || appendFileSync(import.meta.dirname + "/boots", "."), 0);
          export default { streams: { name: "s", cycles: 1, count: 1, streamOf } };`,
      });
      const boots = () => readFileSync(join(directory, "boots")).length;
      return { firmware: join(directory, "fw.mts"), boots };
    };

    it("starts afresh after every power cut", async () => {
      const { firmware, boots } = stateful();
      const { host } = await run(writes(), { ...tiny, firmware, powerCuts: 3 });
      expect([boots(), host.verifyFailures]).to.deep.equal([4, 0]);
    });

    it("starts afresh in every run of a comparison, here and on threads (long)", async () => {
      const { firmware, boots } = stateful();
      const set = Object.entries(TINY_FLASH).flatMap((row) => ["--set", row.join("=")]);
      await compare(writes(), { ...tiny, firmware: [firmware], seeds: 2, workers: 1 });
      expect(boots()).to.equal(2);
      const flags = ["--firmware", firmware, "--seeds", "3", "--power-cuts", "1", "--workers", "2"];
      const { status, stderr } = nandlab("compare", writes(), ...set, ...flags);
      expect(status, stderr).to.equal(0);
      expect(boots()).to.equal(2 + 3 * 2);
    });

    it("serves as an array's firmware and as its policy, and for inspect and training (long)", async () => {
      const { firmware } = stateful();
      const policy = fileWith(
        "policy.mts",
        `${wait} let reads = 0; const __dirname = 0;
        export default { name: "third", decisionNs: __dirname, refuses: () => ++reads % 3 === 0 };`,
      );
      const reads = job("rw=randread bs=4k size=1200k");
      const drive = { firmware, set: { ...TINY_FLASH, capacity: "auto" } };
      const { runs } = await array(reads, { ...drive, policy: ["baseline", policy] });
      expect(runs.map(({ admission }) => admission.reroutes)).to.deep.equal([0, 100]);
      expect((await inspect(reads, drive)).reads).to.equal(300);
      const out = join(directoryWith(), "model");
      expect((await trainAdmission(reads, { ...drive, out })).reads).to.equal(300);
    });

    const types = Array.from({ length: 6 }, (_, n) => `interface I${n} {\n  a: number;\n}\n`);
    const above = `import * as lib from "./lib.cts"; ${wait}\n${types.join("\n")}`;
    const lib = "type A = 1;\n\n// Why.\nexport function fail() {\n  throw new Error('no');\n}";
    const faults = {
      'throw new Error("no");': /fw.ts:25: Error: no$/,
      "lib.fail();": /lib.cts:5: Error: no$/,
      "let twice;\nlet twice;": /fw.ts:26: SyntaxError: .*already been declared/,
      'import "absent";': /fw.ts:25: Error: Cannot find module 'absent'/,
    };
    for (const [line, message] of Object.entries(faults)) {
      it(`is blamed on the right line for ${JSON.stringify(line)}`, async () => {
        const files = directoryWith({ "fw.ts": `${above}${line}\nexport {};`, "lib.cts": lib });
        expect(await refusal(nameOf(join(files, "fw.ts")))).to.match(message);
      });
    }

    // The tests' own process has a source-map tool in it, which hides both faults.
    it("is blamed on the right line for a policy's throw, and leaves the caller's stack traces alone", () => {
      const policy = `export default { wear: { name: "w", cycles: 1, score() {
        const one: number = 1;
        throw new Error("no");
        const two: number = 2;
        const three: number = 3;
        return one + two + three;
      } } };`;
      const files = directoryWith({ "fw.ts": above + policy, "lib.cts": lib });
      const options = { ...tiny, firmware: join(files, "fw.ts") };
      const program = `const before = Error.prepareStackTrace;
        require(${JSON.stringify(ROOT)}).run(${JSON.stringify(writes())}, ${JSON.stringify(options)})
          .catch(({ message }) => console.log(Error.prepareStackTrace === before, message));`;
      const { stdout } = spawnSync(process.execPath, ["-e", program], { encoding: "utf8" });
      expect(stdout).to.match(/^true .*fw.ts:27: the wear policy "w" threw in score: Error: no\n$/);
    });
  });
}
