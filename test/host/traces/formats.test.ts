import { expect } from "chai";
import { gzipSync } from "node:zlib";
import { inspect, run } from "../../../index";
import { fileWith, refusal } from "../../support/files";
import { requestsOf } from "../../support/requests";

const read = (text, options = {}) => inspect(fileWith("trace", text), options);
const listed = (text, set = {}) =>
  requestsOf(fileWith("trace", text), set).map(
    ({ op, offset, bytes, timeNs }) => `${timeNs / 1e9} ${op} ${offset} ${bytes}`,
  );

describe("a trace format", () => {
  const expected = ["0 read 8192 4096", "2 write 1048576 8192"];
  const traces = {
    msr: "128166372000000000,h,0,Read,8192,4096,1\n128166372020000000,h,0,Write,1048576,8192,1",
    ascii5: "0 0 16 8 1\n2000000000 0 2048 16 0",
    spc: "0,16,4096,r,0.5\n0,2048,8192,W,2.5",
    fiu: "1000 7 my prog 16 8 R 6 0 d6c7\n2000001000 7 nfsd 2048 16 W 6 0 88b9",
    systor:
      "Timestamp,Response,IOType,LUN,Offset,Size\n1456095145.133076001,,R,0,8192,4096\n1456095147.133076001,0.1,W,0,1048576,8192",
    alibaba: "3,R,8192,4096,1577808000000046\n3,W,1048576,8192,1577808002000046",
    tencent: "1538323200,16,8,0,1283\n1538323202,2048,16,1,1283",
    replayed: "0.000,134,1,4096,8192,0.1,4096\n2000.000,106,0,8192,1048576,2000.1,8192",
    blkparse:
      "8,0 1 1 0.5 9 Q R 16 + 8 [a b]\n8,0 1 2 1.0 9 D RA 16 + 8 [a b]\n8,0 1 3 3.0 9 D WS 2048 + 16 [c]\nCPU1 (8,0):\n Reads Queued: 1, 4KiB",
    iolog3:
      "fio version 3 iolog\n0 /my file add\n10 /my file read 8192 4096\n2000010 /my file write 1048576 8192\n2000020 /my file close",
    table: "Size (sectors);Type;LBA;Note;time_ms\n8;read;16;x;7\n16;WRITE;2048;y;2007",
  };
  for (const [format, text] of Object.entries(traces)) {
    it(`is told from its content, gzipped or not: ${format}`, async () => {
      expect((await read(text)).format).to.equal(format);
      expect(listed(text)).to.deep.equal(expected);
      expect(
        listed(Buffer.concat([gzipSync(text.slice(0, 20)), gzipSync(text.slice(20))])),
      ).to.deep.equal(expected);
    });
  }

  it("with no times is replayed closed-loop", async () => {
    const text =
      "fio version 2 iolog\nf add\nf open\nf write 0 4096\nf sync 0 0\nf trim 0 4096\nf close";
    expect(await read(text)).to.include({
      format: "iolog2",
      writes: 1,
      flushes: 1,
      trims: 1,
      load: "closed loop, depth 1",
    });
  });

  it("keeps blkparse's flushes, FUA and discards", async () => {
    const text = ["FWFS 8 + 8", "FN", "DS 16 + 8", "N 0 (00 ..)"]
      .map((rest) => `8,0 1 1 0.0 9 D ${rest} [a]`)
      .join("\n");
    expect(listed(text)).to.deep.equal([
      "0 flush 0 0",
      "0 forcedWrite 4096 4096",
      "0 flush 0 0",
      "0 trim 8192 4096",
    ]);
    const { latencyUs } = await run(fileWith("trace", text));
    expect(latencyUs.write.mean).to.be.above(1300);
  });

  it("can be any table, given its columns", () => {
    const set = {
      "trace.columns": "offset,-,op,size,time",
      "trace.readFlag": 0,
      "trace.timeUnit": "s",
      "trace.sizeUnit": "4KiB",
    };
    expect(listed("8192 x 0 1 5\n1048576 y 1 2 7", set)).to.deep.equal(expected);
  });

  it("does not take a table's times for seconds because they end in .0", () => {
    expect(listed("time,op,offset,size\n5.0,R,8192,4096\n2000005.0,W,1048576,8192")).to.deep.equal(
      expected,
    );
  });

  it("follows its header where that contradicts the usual order", () => {
    expect(
      listed("device,op,size,offset,time\n3,R,4096,8192,0\n3,W,8192,1048576,2000000"),
    ).to.deep.equal(expected);
  });

  it("is refused where it is ambiguous, until a setting decides", async () => {
    const either = "1538323200,16,8,1,1";
    expect(await refusal(read(either))).to.match(/could be ascii5 .* or tencent.*trace.format/);
    expect(await read(either, { set: { "trace.format": "tencent" } })).to.include({ writes: 1 });
    expect(await refusal(read("offset,size,type\n0,512,1"))).to.match(
      /trace:2: .*which is a read.*trace.readFlag/,
    );
  });

  it("is refused if its gzip data is damaged or cut short", async () => {
    const whole = gzipSync(traces.ascii5, { level: 0 });
    expect(await refusal(read(whole.subarray(0, -12)))).to.match(/damaged or cut short/);
    expect(await refusal(read(Buffer.from(whole).fill("7", 15, 16)))).to.match(
      /damaged or cut short/,
    );
  });
});

describe("a trace's time and shape", () => {
  const rows = (...seconds) =>
    seconds.map((second, row) => `${row % 2},${row},512,R,${second}.0`).join("\n");
  const times = (text, set?) => listed(text, set).map((line) => Number(line.split(" ")[0]));

  it("loses its clock jumps and keeps its long gaps, and counts both", async () => {
    const text = `${rows(1, 2, 1266874889, 3, 4, 90004)}\nEnd of trace\n\0\0`;
    expect(times(text)).to.deep.equal([0, 1, 1, 1, 2, 90002]);
    expect((await read(text)).notices.join("\n")).to.match(
      /1 line of headings[^]*2 NUL bytes[^]*2 clock jumps[^]*1 idle gap/,
    );
  });

  it("has no footer in its middle", async () => {
    expect(await refusal(read(`${rows(1)}\nEnd of trace\n${rows(2)}`))).to.match(
      /trace:2: "End of trace"/,
    );
  });

  it("can be rerated, resized, windowed, filtered and looped", async () => {
    const text = rows(0, 2, 4, 6);
    expect(times(text, { "trace.rate": 2 })).to.deep.equal([0, 1, 2, 3]);
    expect(times(text, { "trace.from": "1s", "trace.to": "6s" })).to.deep.equal([1, 3]);
    expect(times(text, { "trace.device": 1 })).to.deep.equal([2, 6]);
    expect(times(text, { "trace.loops": 2 })).to.deep.equal([0, 2, 4, 6, 7.5, 9.5, 11.5, 13.5]);
    expect(await read(text, { set: { "trace.sizeScale": 2.5 } })).to.include({
      bytesRead: 4 * 1536,
    });
    expect(await refusal(read(text, { set: { "trace.device": 9 } }))).to.match(
      /none of its 4 requests is left/,
    );
  });
});
