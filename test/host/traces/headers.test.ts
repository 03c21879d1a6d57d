import { expect } from "chai";
import { refusal } from "../../support/files";
import { inspectText, listed, noticesOf } from "../../support/traces";

const lines = (count, row) => Array.from({ length: count }, (_, at) => row(at)).join("\n");

describe("a table's header", () => {
  const timeNames = {
    1e-3: "time_ps",
    1: "issue_ns|Timestamp (nsec)|TimeInNanoseconds|ts_nanos|TIMENS|ns|submit time [nS]|kernel_ts_ns",
    100: "Time (100ns)|time_100_ns|FileTime|time (0.1us)",
    1e3: "Time (usec)|Time [µs]|time/μs|time_uSec|Microseconds|start_us|timeus|Time (micro-seconds)|elapsed_usecs|t(us)|Time (1e-6 s)|time (1 us)",
    1e6: "Time (mS)|arrivalMs|TIMEms|timestamp_millis|Time (msec)|ms since start|Timestamps in ms",
    1e9: "Time (s)|seconds|time_secs|STARTs|rel_s|Elapsed Time (Seconds)",
    60e9: "Time (minutes)|time_min",
  };
  for (const [unitNs, names] of Object.entries(timeNames)) {
    it(`gives the unit of times: ${names}`, async () => {
      for (const name of names.split("|")) {
        for (const second of ["2000", "2000.0"]) {
          const { seconds } = await inspectText(
            `${name},op,offset,size\n0,R,0,4096\n${second},W,0,4096`,
          );
          expect(seconds * 1e9, name).to.be.closeTo(2000 * Number(unitNs), 0.5);
        }
      }
    });
  }

  it("gives the units of offsets and sizes", () => {
    const tables = [
      ["Offset (KB),Size (KiB)", "1024,0.5"],
      ["offset_mb,length_bytes", "1,512"],
      ["offset_secs,length_secs", "2048,1"],
      ["Start LBA,Sector Count", "0x800,1"],
      ["lba (4KiB),Size [B]", "256,512"],
      ["address (512B),nr_sector", "2048,1"],
      ["OffsetInBytes,num_blocks", "1048576,1"],
      ["Block Address (hex),Block Count", "800,1"],
      ["offset (512-byte sectors),size (bytes; hex)", "2048,200h"],
      ["lba,blocks (0-based)", "2048,0"],
    ];
    for (const [names, values] of tables)
      expect(listed(`op,${names}\nW,${values}`), names).to.deep.equal(["0 write 1048576 512"]);
    expect(listed("sector_count,op,lba\n1,W,2048")).to.deep.equal(["0 write 1048576 512"]);
    expect(listed("op,lba_4k,blocks\nW,256,2")).to.deep.equal(["0 write 1048576 8192"]);
  });

  it("may have its units in a row of their own, in a remark, after a space or in a legacy code page", () => {
    const texts = [
      "time,op,offset,size\nms,,KiB,KiB\n0,R,0,4\n2.5,W,8,4",
      "# Times are in milliseconds; offsets in sectors, sizes in sectors\ntime,op,offset,size\n0,R,0,8\n2.5,W,16,8",
      "# Time (ms) Op Offset (bytes) Size\n0 R 0 4096\n2.5 W 8192 4096",
      Buffer.from("Time (µs),op,offset,size\n0,R,0,4096\n2500.0001,W,8192,4096", "latin1"),
    ];
    for (const text of texts)
      expect(listed(text), String(text)).to.deep.equal(["0 read 0 4096", "2500 write 8192 4096"]);
  });

  it("overrules the format that the rows would fit", () => {
    const expected = ["0 read 0 4096", "2000 write 8192 4096"];
    const ascii5 = "\n0,0,0,8,1\n2000,0,16,8,0";
    expect(listed(`Time (usec),device,offset,size,op${ascii5}`)).to.deep.equal(expected);
    expect(listed(`time_us,dev,where,how much,flag${ascii5}`)).to.deep.equal(expected);
    expect(
      listed(`time_us,dev,offset,size,op${ascii5}`, { "trace.format": "ascii5" }),
    ).to.deep.equal(expected);
    expect(listed("time,device,lba,size,is_write\n0,0,0,8,0\n2000,0,16,8,1")).to.deep.equal(
      expected,
    );
    expect(
      listed("Time,Host,Disk,Type,LBA,Size\n0,h,0,Read,0,4096\n20000,h,0,Write,16,4096"),
    ).to.deep.equal(expected);
  });

  it("yields to a setting, with a notice, and only where the setting speaks", async () => {
    const text = "time_us,op,offset,size_bytes\n0,R,0,4096\n2,W,16,4096";
    const set = { "trace.timeUnit": "ms", "trace.addressUnit": "sectors" };
    expect(listed(text, set)).to.deep.equal(["0 read 0 4096", "2000 write 8192 4096"]);
    expect(await noticesOf(text, set)).to.match(
      /header has times in us, and the settings overrule it/,
    );
  });

  it("tells times of issue from latencies, gaps and completions", async () => {
    const expected = ["0 read 0 4096", "30 write 0 4096"];
    const rows = (first, second) => `,op,offset,size\n${first},R,0,4096\n${second},W,0,4096`;
    expect(listed(`time taken (us),end_us,issue_us${rows("9,9,0", "1,31,30")}`)).to.deep.equal(
      expected,
    );
    expect(
      listed(`completion_time_us,latency_ns${rows("100,100000", "150,120000")}`),
    ).to.deep.equal(expected);
    expect(listed(`inter_arrival_us${rows(5, 30)}\n30,R,0,512`)).to.deep.equal([
      ...expected,
      "60 read 0 512",
    ]);
    expect(await noticesOf(`elapsed_us${rows(50, 7)}`)).to.match(/no times.*"elapsed_us"/);
    expect(listed(`time_s${rows("0.0", "3e-05")}`)).to.deep.equal(expected);
    expect(listed("device,op,offset,size,time\n1,R,0,4096,0.5\n1,W,0,4096,0.50003")).to.deep.equal(
      expected,
    );
    expect(await noticesOf(`moment${rows(0, 30)}`)).to.match(/no times.*"moment"/);
  });

  it("finds the operation among columns that are named like one", () => {
    expect(listed("type,op,offset,size\nR,7,0,512")).to.deep.equal(["0 read 0 512"]);
    expect(listed("type,op,offset,size\nsync,W,0,512")).to.deep.equal(["0 write 0 512"]);
    expect(listed("action,rwbs,sector,sectors\nQ,WFS,0,1\nD,WFS,0,1")).to.deep.equal([
      "0 forcedWrite 0 512",
    ]);
  });

  it("leaves the unit of sizes beside sectors to their values", () => {
    expect(listed("op,lba,size\nW,8,4096")).to.deep.equal(["0 write 4096 4096"]);
    expect(listed("op,lba,size\nW,8,8")).to.deep.equal(["0 write 4096 4096"]);
    expect(listed("op,lba,size\nW,0,1024\nW,1024,1024")[0]).to.equal("0 write 0 524288");
  });

  const refusals = [
    ["time_cycles,op,offset,size\n1600000000,R,0,4096", /unit in "time_cycles".*trace.timeUnit/],
    ["time (10us),op,offset,size\n5,R,0,4096", /unit in "time \(10us\)"/],
    ["time,op,offset,size (pages)\n5,R,0,4", /unit in "size \(pages\)".*trace.sizeUnit/],
    [
      "time,op,offset,size\n0,R,2048,8\n5,W,64,16",
      /such as 8, are too small to be bytes.*trace.addressUnit/,
    ],
    ["time,op,offset,size\n0,R,8,4096\n5,W,16,4096", /offsets, such as 8, .*may be sectors/],
    ["time,op,lba,len\n0,R,8,7\n5,W,16,15", /count blocks from 0/],
    [
      `time,op,offset,size\n${lines(1500, (at) => `${Math.floor(at / 500)},R,0,4096`)}`,
      /50 million requests a second/,
    ],
    [`time,op,offset,size\n${lines(20, (at) => `${at * 100.5},R,0,4096`)}`, /minutes apart/],
    ["time,op,size,latency\n0,Read,4096,512", /trace:1: .*no column of offsets/],
    ["TIME(ms) DISK COMM PID LAT(ms)\n611 nvme0n1 bash 4179 10", /no column of offsets/],
  ];
  for (const [text, message] of refusals)
    it(`is refused for ${message}`, async () =>
      expect(await refusal(inspectText(text))).to.match(message));

  it("is not refused once a setting gives the unit", () => {
    expect(listed("op,offset,size\nR,2048,8", { "trace.addressUnit": "bytes" })).to.deep.equal([
      "0 read 2048 8",
    ]);
    expect(listed("op,offset,size (pages)\nR,0,2", { "trace.sizeUnit": "4KiB" })).to.deep.equal([
      "0 read 0 8192",
    ]);
  });
});

describe("a table of NVMe commands", () => {
  const expected = ["0 write 8192 4096", "1 read 8192 512", "2 flush 0 0", "3 trim 0 8192"];
  for (const ops of [
    "0x01 0x02 0x00 0x09",
    "1 2 0 9",
    "01h 02h 00h 08h",
    "01 02 00 08",
    "nvme_cmd_write nvme_cmd_read nvme_cmd_flush nvme_cmd_dsm",
    "Write Read Flush Write_Zeroes",
  ]) {
    it(`has opcodes such as ${ops}`, () => {
      const [write, read, flush, trim] = ops.split(" ");
      const text = `Time (us),OPC,SLBA,NLB\n0,${write},0x10,7\n1,${read},16,0x0\n2,${flush},,\n3,${trim},0,15`;
      expect(listed(text)).to.deep.equal(expected);
    });
  }

  it("keeps FUA, and passes over the admin queue and other commands", async () => {
    const text = "time_us,sqid,opcode,slba,nlb,fua\n0,0,0x02,0,7,0\n0,1,0x01,1,0,1\n1,1,0x05,0,7,0";
    expect(listed(text, { "trace.addressUnit": "4KiB" })).to.deep.equal([
      "0 forcedWrite 4096 4096",
    ]);
    expect(await noticesOf(text)).to.match(/2 events other than requests/);
  });

  it("may hold the command's dwords", () => {
    expect(listed("opcode,cdw10,cdw11,cdw12\n0x01,0x8,0x1,0x40000007")).to.deep.equal([
      `0 forcedWrite ${(2 ** 32 + 8) * 512} 4096`,
    ]);
  });

  it("does not take a flag of 0 for a flush", async () => {
    expect(await refusal(inspectText("opcode,slba,nlb\n1,8,7\n0,8,7"))).to.match(
      /trace:3: .*trace.readFlag/,
    );
  });
});
