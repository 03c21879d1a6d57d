import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { inspect, run } from "../../../index";
import { fileWith, nandlab, refusal } from "../../support/files";
import { inspectText, TRACES } from "../../support/traces";

// The fixtures were packed by zstd, xz, bzip2, Info-ZIP and GNU tar. a.trace is synthetic: 10,000
// reads and 10,000 writes. Those of three files add one write as b.trace.gz, and one under a long name.
const pathOf = (name) => join(TRACES, "packed", name);
const bytesOf = (name) => readFileSync(pathOf(name));
const COUNTS = { reads: 10_000, writes: 10_000, bytesRead: 40_960_000 };

describe("a packed trace", () => {
  const kinds = {
    "one.zst": "zstd",
    "one.xz": "xz",
    "one.bz2": "bzip2",
    "one.zip": "zip",
    "one-zip64.zip": "zip",
    "one-bzip2.zip": "(zip|bzip2)",
    "one.tar.gz": "gzip",
  };
  for (const [name, kind] of Object.entries(kinds)) {
    const whole = bytesOf(name);
    const damaged = new RegExp(
      `its ${kind} data (is damaged or cut short|needs)|zip's method|encrypted|split zip`,
    );

    it(`is told by its content: ${name}`, async () =>
      expect(await inspectText(whole)).to.include(COUNTS));

    it(`is refused wherever it is cut short: ${name}`, async () => {
      for (let end = 6; end < whole.length; end += end < whole.length - 12 ? 23 : 1)
        expect(await refusal(inspectText(whole.subarray(0, end))), `at ${end}`).to.match(damaged);
    });

    it(`is never misread for a damaged byte: ${name}`, async () => {
      for (let at = 6; at < whole.length; at += Math.ceil(whole.length / 25)) {
        const reading = inspectText(
          whole.map((byte, index) => (index === at ? byte ^ 0x10 : byte)),
        );
        const result = await reading.catch(() => refusal(reading));
        if (typeof result === "string") expect(result, `at ${at}`).to.match(damaged);
        else expect(result, `at ${at}`).to.include(COUNTS);
      }
    });
  }

  it("may be several streams end to end", async () => {
    for (const name of ["one.zst", "one.xz", "one.bz2"])
      expect(await inspectText(Buffer.concat([bytesOf(name), bytesOf(name)])), name).to.include({
        reads: 20_000,
      });
  });

  it("has the checksum of each gzip member checked", async () => {
    const member = gzipSync("0 0 8 8 1\n", { level: 0 });
    const text = Buffer.concat([Buffer.from(member).fill("7", 15, 16), member]);
    expect(await refusal(inspectText(text))).to.match(/gzip data is damaged/);
  });

  it("is blamed for damage, and not for the bad line that comes of it", async () => {
    const whole = gzipSync("0 0 8 8 1\n".repeat(100_000), { level: 0 });
    for (const at of [15, 500_000])
      expect(await refusal(inspectText(Buffer.from(whole).fill("x", at, at + 9)))).to.match(
        /gzip data is damaged/,
      );
  });

  it("may be a plain tar, which must be whole", async () => {
    const tar = gunzipSync(bytesOf("one.tar.gz"));
    expect(await inspectText(tar)).to.include(COUNTS);
    expect(await refusal(inspectText(tar.subarray(0, 100_000)))).to.match(
      /tar data is damaged or cut short/,
    );
  });

  it("is looped, and run beside another", async () => {
    const { host } = await run([pathOf("one.xz"), `${pathOf("three-gnu.tar.xz")}:b.trace.gz`], {
      set: { "trace.loops": 2 },
      depth: 8,
    });
    expect(host).to.include({ reads: 20_000, writes: 20_002 });
  });
});

describe("an archive", () => {
  for (const name of ["three.zip", "three-gnu.tar.xz", "three-pax.tar.zst"]) {
    it(`lists its files, and opens the one that is picked: ${name}`, async () => {
      const [path, long] = [pathOf(name), `${"long-".repeat(25)}/b.trace`];
      const message = await refusal(inspect(path));
      for (const part of ["holds 3 files", `${path}:a.trace`, "b.trace.gz (", long])
        expect(message).to.include(part);
      expect(await inspect(`${path}:a.trace`)).to.include(COUNTS);
      for (const member of ["b.trace.gz", long])
        expect(await inspect(`${path}:${member}`)).to.include({ reads: 0, writes: 1 });
      expect(await refusal(inspect(`${path}:a.trac`))).to.match(/holds no "a.trac".*a\.trace/);
    });
  }

  const trace = Buffer.from("0 0 8 8 1\n");

  it("does not count what macOS adds, and names its file in an error", async () => {
    const zip = zipSync({ "__MACOSX/._t": trace, t: Buffer.from(`${trace}5 0 x 8 1\n`) });
    expect(await refusal(inspectText(zip))).to.match(/trace:t:2: the offset "x"/);
  });

  it("is refused if it is empty, encrypted, a spreadsheet or of another kind", async () => {
    expect(await refusal(inspectText(zipSync({})))).to.match(/holds no files/);
    expect(await refusal(inspect(pathOf("encrypted.zip")))).to.match(/encrypted/);
    expect(await refusal(inspectText(zipSync({ "xl/workbook.xml": trace })))).to.match(
      /Save it as CSV/,
    );
    expect(await refusal(inspectText(Buffer.from("377abcaf271c0004", "hex")))).to.match(/7-Zip/);
    expect(await refusal(inspect(`${pathOf("one.xz")}:a.trace`))).to.match(/no tar or zip archive/);
  });

  it("is not overwritten by the report of a file in it", () => {
    const path = fileWith("a.zip", zipSync({ t: trace }));
    expect(nandlab("run", `${path}:t`, "--json", path).stderr).to.match(/would be overwritten/);
  });
});
