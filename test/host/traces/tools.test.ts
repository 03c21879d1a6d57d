import { expect } from "chai";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { inspect, run } from "../../../index";
import { Packer } from "../../../lab/jobs/parcels";
import { directoryWith, fileWith, refusal } from "../../support/files";
import {
  BLK,
  blktraceEvent,
  inspectText,
  listed,
  listedFile,
  noticesOf,
} from "../../support/traces";

// All of these traces are synthetic, in the layouts that the tools' sources print.
const MIXED = [
  "0 read 8192 4096",
  "100 flush 0 0",
  "100 forcedWrite 4096 4096",
  "200 flush 0 0",
  "300 trim 0 8192",
];

describe("the kernel's block events", () => {
  const events = [
    "RA 4096 () 16 + 8",
    "FWFS 4096 () 8 + 8",
    "FF 0 () 18446744073709551615 + 0",
    "DS 8192 () 0 + 16",
    "N 36 (12 00 00) 0 + 0",
  ];
  const layouts = {
    ftrace: (time, event) =>
      `  Web Content-77  [001] d..1. ${time}: block_rq_issue: 259,0 ${event} be,0,4 [Web Content]`,
    "Android's ftrace": (time, event) =>
      ` <...>-77 (   70) [001] .... ${time}: block_rq_issue: 8,0 ${event} [a]`,
    "trace-cmd": (time, event) =>
      `kworker/1:1H-77 [001] ${time}000: block_rq_issue:   8,0 ${event} [a]`,
    "perf, with stacks": (time, event) =>
      `7z 77 [001] ${time}: block:block_rq_issue: 8,0 ${event} [a]\n\tffffffff8152 blk_mq_start_request+0x9 ([kernel.kallsyms])\n`,
    "perf, with periods": (time, event) =>
      `a 77 ${time}:   1 block:block_rq_issue: 8,0 ${event} [a]`,
  };
  for (const [tool, layout] of Object.entries(layouts)) {
    it(`are read from ${tool}`, async () => {
      const rows = events.flatMap((event, at) => {
        const row = layout(`5.000${at}00`, event);
        return [row.replace("rq_issue", "rq_insert"), row];
      });
      const text = `cpus=2\n${rows.join("\n")}`;
      expect(listed(text)).to.deep.equal(MIXED);
      expect((await inspectText(text)).format).to.equal("ftrace");
    });
  }

  const line = (event, time = "1.000000") => `a-1 [000] .... ${time}: ${event}\n`;
  const issue = line("block_rq_issue: 8,0 W 4096 () 8 + 8 [a]");

  it("are those of issue however late the first comes, and failing those, of queueing", async () => {
    const queued = line("block_bio_queue: 8,0 R 8 + 8 [a]").repeat(3000);
    expect(await inspectText(queued + issue)).to.include({ reads: 0, writes: 1 });
    expect(await noticesOf(queued)).to.match(/no block_rq_issue events.*block_bio_queue/);
    expect(await inspectText("253,0 1 1 0.5 9 Q R 16 + 8 [a]")).to.include({ reads: 1 });
    expect(await refusal(inspectText(line("sched_switch: a")))).to.match(
      /no requests.*block_rq_issue/,
    );
  });

  it("say where the tracer lost some", async () => {
    expect(await noticesOf(`${issue}CPU:1 [LOST 70 EVENTS]\n${issue}`)).to.match(
      /lost events in 1 place/,
    );
  });

  it("are refused if they are cut short, timed in ticks, or still binary", async () => {
    expect(await refusal(inspectText(issue + line("block_rq_issue: 8,0 W 4096") + issue))).to.match(
      /trace:2: /,
    );
    expect(await refusal(inspectText(issue + issue.slice(0, -14)))).to.match(/trace:2: /);
    expect(await refusal(inspectText(issue.replace("1.000000", "1234")))).to.match(/trace_clock/);
    expect(await refusal(inspectText("PERFILE2h\0\0\x01"))).to.match(/perf script/);
    expect(await refusal(inspectText("\x17\x08Dtracing6\0"))).to.match(/trace-cmd report/);
  });
});

describe("a log of completions", () => {
  // The write is issued first, and completes last.
  const expected = ["0 write 4096 8192", "3000 read 8192 4096"];
  const logs = {
    biosnoop:
      "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.000000 a b 7 sda R 16 4096 1.00\n0.000500 ? 0  R 0 4096 0.10\n0.001000 c 7 sda W 8 8192 5.00",
    "biosnoop -PQ":
      "TIME(s) COMM PID DISK T SECTOR BYTES P QUE(ms) LAT(ms)\n0.000000 a 7 sda RA 16 4096 R -1.000 1.000\n0.001000 c d 7 sda WS 8 8192 S 0.5 5.000\n^C",
    "biosnoop with no header": "0.000000 a b 7 sda R 16 4096 1.00\n0.001000 c 7 sda W 8 8192 5.00",
    "iosnoop -ts":
      "Tracing block I/O. Ctrl-C to end.\nSTARTs ENDs COMM PID TYPE DEV BLOCK BYTES LATms\n9.003000 9.004000 a 7 R 202,1 16 4096 1.00\n9.000000 9.005000 <...> 7 WS 202,1 8 8192 5.00\n\nEnding tracing...",
    "iosnoop -t":
      "ENDs COMM PID TYPE DEV BLOCK BYTES LATms\n9.004000 a 7 RM 202,1 16 4096 1.00\n9.005000 b 7 W 202,1 8 8192 5.00",
    "DTrace's iosnoop -sv":
      "STIME(us) STRTIME UID PID D BLOCK SIZE COMM PATHNAME\n3500 2024 Jan  1 10:00:00 0 7 R 16 4096 a /my file\n500 2024 Jan  1 10:00:00 0 7 W 8 8192 b <none>",
    "fio's": "4, 1000100, 0, 4096, 8192, 0x4004\n5, 5000100, 1, 8192, 4096, 0x4004",
    "fio's, with no priorities": "4, 1000100, 0, 4096, 8192\n5, 5000100, 1, 8192, 4096",
    "fio's, with issue times": "4, 70, 0, 4096, 8192, 0, 3000001\n5, 70, 1, 8192, 4096, 0, 1",
  };
  for (const [tool, text] of Object.entries(logs))
    it(`is replayed in the order of issue: ${tool}`, () =>
      expect(listed(text)).to.deep.equal(expected));

  it("runs closed-loop if it has no times, and says how to get them", async () => {
    const { load, notices } = await inspectText(
      "COMM PID TYPE DEV BLOCK BYTES LATms\na 7 R 202,1 16 4096 1.00",
    );
    expect(load).to.equal("closed loop, depth 1");
    expect(notices.join()).to.match(/iosnoop -s/);
  });

  it("is sorted however long it is", async () => {
    const rows = Array.from(
      { length: 140_000 },
      (_, at) => `${at + 9}, ${(at % 2) * 3e6 + 5}, 0, 512, ${at * 512}, 0`,
    );
    const requests = listed(rows.join("\n")).map((request) => request.split(" ").map(Number));
    expect(new Set(requests.map(([, , offset]) => offset)).size).to.equal(140_000);
    const isAtItsTime = ([timeUs, , offset]) =>
      Math.floor(timeUs / 1e3) === offset / 512 - ((offset / 512) % 2) * 3 + 2;
    expect(requests.every(isAtItsTime)).to.equal(true);
  });

  it("has no latency if it is fio's log of bandwidth", () => {
    expect(listedFile(fileWith("a_bw.1.log", logs["fio's"]))).to.deep.equal([
      "0 read 8192 4096",
      "1000 write 4096 8192",
    ]);
  });

  it("is refused if fio logged no offsets, or only averages", async () => {
    for (const text of ["0, 85000, 0, 4096", "0, 1, 1, 4096, 0x4004", "0,85000,0,4096,0"])
      expect(await refusal(inspectText(text)), text).to.match(/no offsets.*log_offset=1/);
    expect(await refusal(inspectText("1000, 85000, 0, 0, 0"))).to.match(/averages.*log_avg_msec/);
  });
});

describe("Android's traces", () => {
  it("count in sectors, whatever their sizes and their processes' names", () => {
    const text =
      "proces,device,rw_flag,sector,size,timestamp\na,b-12,8388608,W,8,1024,9.000001\n<...>-3,8388608,R,0,512,9.000002";
    expect(listed(text)).to.deep.equal(["0 write 4096 524288", "1 read 0 262144"]);
  });
});

describe("blktrace's binary files", () => {
  const at = (us) => 2n ** 60n + BigInt(us * 1000);
  const events = [
    { timeNs: 0, action: "note", category: BLK.notify, payload: "fio\0" },
    { timeNs: at(0), action: "Q", category: BLK.read, sector: 16, bytes: 4096 },
    { timeNs: at(0), category: BLK.read, sector: 16, bytes: 4096 },
    { timeNs: at(100), cpu: 10, category: BLK.flush | BLK.write | BLK.fua, sector: 8, bytes: 4096 },
    { timeNs: at(150), cpu: 10, category: BLK.pc | BLK.read, bytes: 36, payload: "\x12\0" },
    { timeNs: at(200), category: BLK.flush | BLK.read, sector: 2n ** 64n - 1n },
    { timeNs: at(300), cpu: 2, minor: 1, category: BLK.discard | BLK.write, bytes: 8192 },
  ];
  const bytesOf = (some, isLittleEndian = true) =>
    Buffer.concat(some.map((event) => blktraceEvent(event, isLittleEndian)));
  const set = Object.fromEntries(
    [0, 1, 2, 10].map((cpu) => [
      `sda.blktrace.${cpu}`,
      bytesOf(events.filter((event) => (event.cpu ?? 0) === cpu)),
    ]),
  );

  it("are read in either byte order, with their CPUs in any order", () => {
    for (const isLittleEndian of [true, false]) {
      expect(listed(bytesOf(events, isLittleEndian))).to.deep.equal(MIXED);
      expect(listed(gzipSync(bytesOf(events.toReversed(), isLittleEndian)))).to.deep.equal(MIXED);
    }
    expect(listed(bytesOf(events), { "trace.device": "259,1" })).to.deep.equal(["300 trim 0 8192"]);
  });

  it("are one trace, by any file of their set, by its name, or as a directory or an archive", async () => {
    const directory = directoryWith({
      ...set,
      "sdb.blktrace.0": bytesOf(events),
      "set.zip": zipSync(set),
    });
    for (const name of [
      "sda",
      "sda.blktrace.1",
      "sda.blktrace.10",
      "set.zip",
      "set.zip:sda.blktrace.2",
    ])
      expect(listedFile(join(directory, name)), name).to.deep.equal(MIXED);
    expect(listedFile(directoryWith(set))).to.deep.equal(MIXED);
    expect((await inspect(join(directory, "sda"))).notices[0]).to.match(/4 files/);
    const each = Object.keys(set).map((name) => join(directory, name));
    expect(await refusal(run(each))).to.match(/parts of one trace/);
  });

  it("are not sent to other machines a file at a time", async () => {
    const directory = directoryWith(set);
    for (const path of [directory, join(directory, "sda.blktrace.0")]) {
      const packing = new Packer(undefined).pack({ name: "run", workloads: [path], options: {} });
      expect(await refusal(packing)).to.match(/as one file.*blkparse -d/);
    }
  });

  it("fall back on Q events", async () => {
    expect(await noticesOf(bytesOf(events.slice(0, 2)))).to.match(/no D events/);
  });

  it("are refused if they are cut short, damaged or of another version", async () => {
    const whole = bytesOf(events.slice(1, 4));
    expect(await refusal(inspectText(whole.subarray(0, -5)))).to.match(/byte 96 is cut short/);
    expect(await refusal(inspectText(Buffer.from(whole).fill(0, 50, 51)))).to.match(
      /byte 48 is damaged/,
    );
    expect(await refusal(inspectText(Buffer.from(whole).fill(8, 0, 1)))).to.match(/version 8/);
  });
});
