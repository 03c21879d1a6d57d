import { expect } from "chai";
import { inspect, run } from "../../../index";
import { MiB } from "../../../sim/units";
import { fileWith, refusal } from "../../support/files";

const MSR = [
  "128166372000000001,host,0,Read,4096,8192,100",
  "128166372000000004,host,0,Write,1048576,512,100",
  "128166372020000002,host,0,Read,0,4096,100",
];
const COUNTS = { reads: 2, writes: 1, bytesRead: 12288, bytesWritten: 512 };
const read = (text, set = {}) => inspect(fileWith("trace", text), { set });

describe("a trace", () => {
  it("keeps every tick of timestamps past 2^53", async () => {
    expect(await read(MSR.join("\n"))).to.include({ format: "msr", ...COUNTS, seconds: 2.0000001 });
  });

  const utf16 = Buffer.from(`\ufeff${MSR.join("\r\n")}`, "utf16le");
  const savedOtherwise = {
    "a byte-order mark": `\ufeff${MSR.join("\n")}\n`,
    "CRLF and blank rows": `\r\n${MSR.join("\r\n\r\n")}\r\n,,,,,,\r\n`,
    "CR alone": `${MSR.join("\r")}\r`,
    "UTF-16": utf16,
    "big-endian UTF-16": Buffer.from(utf16).swap16(),
    "semicolons and quotes": MSR.map((row) => `"${row.replaceAll(",", '";"')}"`).join("\n"),
    "tabs and capitals": MSR.join("\n").replaceAll(",", "\t").toUpperCase(),
    "a title, a header and a comment": `My trace\nTimestamp,Host,Disk,Type,Offset,Size,Response\n${MSR.join("\n# note\n")}`,
    "decimal points": MSR.join("\n").replaceAll(/\d+/g, "$&.0"),
    "spaces and commas in a name": MSR.join("\n").replaceAll("host", ' "a host, of sorts" '),
    "trailing NULs": `${MSR.join("\n")}\n\0\0\0`,
  };
  for (const [how, content] of Object.entries(savedOtherwise)) {
    it(`reads the same with ${how}`, async () =>
      expect(await read(content)).to.include({ ...COUNTS, seconds: 2.0000001 }));
  }

  it("has its 5-column dialect worked out, unless settings say otherwise", async () => {
    expect(await read("0 0 8 16 1\n2000000000 0 8 1 0")).to.include({
      format: "ascii5",
      bytesRead: 8192,
      bytesWritten: 512,
      seconds: 2,
    });
    expect(await read("0.000 0 8 16 1\n1.5 0 8 1 W")).to.include({
      bytesRead: 8192,
      writes: 1,
      seconds: 0.0015,
    });
    expect(await read("0.000 0 4096 8192 1")).to.include({ bytesRead: 8192 });
    const set = { "trace.timeUnit": "us", "trace.addressUnit": "bytes" };
    expect(await read("0 0 8 16 1\n2000000 0 8 1 0", set)).to.include({
      bytesRead: 16,
      seconds: 2,
    });
  });

  const broken = [
    ["5 0 8 8", /trace:2: .*does not have the columns/],
    ["5 0 8 8 7", /trace:2: .*"7" is no operation/],
    ["5 0 -8 8 1", /trace:2: the offset "-8"/],
    ["5 0 8 0.5 1", /trace:2: the size "0.5"/],
    ["#VALUE! 0 8 8 1", /trace:2: the time "#VALUE!"/],
    ["soon 0 8 8 1", /trace:2: the time "soon"/],
    ["5 0 1.82083E+11 8 1", /trace:2: .*spreadsheet/],
    ["5 0 8 99999999999 1", /trace:2: .*over the limit/],
    ["5 0 99999999999999999999 8 1", /trace:2: .*past the limit/],
    ["9".repeat(600_000), /trace:2: the line is over/],
  ];
  for (const [line, message] of broken) {
    it(`is refused for the line ${line.slice(0, 30)}`, async () =>
      expect(await refusal(read(`0 0 8 8 1\n${line}\n9 0 8 8 1`))).to.match(message));
  }

  it("is refused if it is empty, binary or something else", async () => {
    expect(await refusal(read(""))).to.match(/holds no requests/);
    expect(await refusal(read(Buffer.from([0x89, 1, 2, 3])))).to.match(/not text/);
    expect(await refusal(read("1,2,3\n"))).to.match(/trace:1: .*not a request/);
  });

  it("is refused if its numbers have thousands separators", async () => {
    for (const number of ["1 024 000", "1.024.000", '"1,024,000"']) {
      expect(await refusal(read(`${number};host;0;Read;${number};512;1`))).to.match(
        /trace:1: the time/,
      );
    }
  });

  it("counts what was odd about it", async () => {
    const { notices, reads } = await read("9 0 8 8 1\n5 1 8 8 1\n9 0 8 0 1\n9 0 99999999999 8 1");
    expect(reads).to.equal(3);
    expect(notices.join("\n")).to.match(
      /1 request of zero length[^]*back for 1 request[^]*2 devices[^]*Folded 1 request/,
    );
  });

  it("is replayed whole, across many blocks of the file", async () => {
    const rows = Array.from(
      { length: 40_000 },
      (_, row) => `${row * 100_000} 0 ${row * 8} 8 ${row % 2}\r\n`,
    );
    const { host } = await run(fileWith("long", rows.join("")));
    expect(host).to.include({ reads: 20_000, writes: 20_000, bytesRead: 20_000 * 4096 });
    expect(host.seconds).to.be.closeTo(4, 0.001);
  });

  it("is folded onto a small drive with its runs still sequential", async () => {
    const rows = Array.from(
      { length: 64 },
      (_, row) => `${row * 1e6} 0 ${(1000 * MiB - 32 * 65536 - 8192 + row * 65536) / 512} 128 1`,
    );
    const { flash, host } = await run(fileWith("far", rows.join("\n")), {
      capacity: "8MiB",
      verify: true,
    });
    expect(host).to.include({ reads: 64, bytesRead: 4 * MiB, errors: 0, verifyFailures: 0 });
    expect(flash.reads).to.equal(512);
  });

  it("is counted in its own requests, however they are split or widened", async () => {
    const trace = fileWith("big", `0 0 1 ${(20 * MiB) / 512} 0\n1000000000 0 3 1 1`);
    const { host, counters } = await run(trace, {
      set: { "nvme.blockSize": 4096, "host.queueSize": 4 },
      verify: true,
    });
    expect(host).to.include({
      writes: 1,
      reads: 1,
      bytesWritten: 20 * MiB,
      bytesRead: 512,
      verifyFailures: 0,
    });
    expect(counters).to.include({ writeCommands: 161, hostReadBytes: 4096 });
  });

  it("has latency counted from its own times when the drive falls behind", async () => {
    const burst = fileWith("burst", "0 0 0 16 0\n".repeat(100));
    const options = { board: "reference", firmware: "bare", set: { "host.queueSize": 2 } };
    expect((await run(burst, options)).latencyUs.write.max).to.be.closeTo(100 * 777.4, 20);
    expect((await run(burst, { ...options, depth: 1 })).latencyUs.write.max).to.be.closeTo(
      777.4,
      1,
    );
  });
});
