// What Filebench's source does at 22620e6, where its manual says nothing or something else.
import { expect } from "chai";
import { join } from "node:path";
import { Names } from "../../../host/filebench/names";
import { parseModel } from "../../../host/filebench/parser";
import { Scope } from "../../../host/filebench/scope";
import { run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { fileWith, ROOT } from "../../support/files";
import { model, ONCE, ONE_FILE, runModel } from "../../support/models";
import { requestsOf } from "../../support/requests";

const fixture = (name) => join(ROOT, "test", "fixtures", "filebench", `${name}.f`);
const only = (requests, op) => requests.filter((request) => request.op === op);
const END = "finishoncount name=end,value=0";
const SET = "define fileset name=s,size=4k,entries=10,prealloc";
const once = (preamble, flowops) => model(`${ONCE}\n${preamble}`, `${flowops}; ${END}`);
const threads = (preamble, process, thread, flowops, rest = "run") =>
  fileWith(
    "model.f",
    `${preamble}\ndefine process name=p${process} { thread name=t${thread} { flowop ${flowops.replaceAll(";", " flowop")} } }\n${rest}`,
  );

/** The files of SET that are read, by number. */
function filesRead(path) {
  const [{ offset: first }] = requestsOf(once(SET, "read name=r,filesetname=s,iosize=4k,directio"));
  return only(requestsOf(path), "read").map(({ offset }) => (offset - first) / (4 * KiB));
}

describe("Filebench's flags", () => {
  it("come from the flowop that opens the file: open-dsync.f", async () => {
    const requests = requestsOf(fixture("open-dsync"));
    expect(requests.slice(0, 400).map(({ op, bytes }) => `${op} ${bytes}`)).to.deep.equal(
      Array(200).fill(["write 4096", "flush 0"]).flat(),
    );
    expect(only(requests, "write")).to.have.length(200);
  });

  it("hold for directio and noreadahead too", () => {
    const reads = (flag) =>
      only(
        requestsOf(
          once(
            ONE_FILE,
            `openfile name=o,filename=big,fd=1${flag}; read name=r,fd=1,iosize=1k,iters=8`,
          ),
        ),
        "read",
      ).map(({ bytes }) => bytes / KiB);
    expect(reads(",directio")).to.deep.equal(Array(8).fill(4));
    expect(reads(",noreadahead")).to.deep.equal([4, 4]);
  });

  it("do nothing on a file that is open already, with a notice", async () => {
    const { host, notices } = await runModel(
      once(
        ONE_FILE,
        "openfile name=o,filename=big,fd=1; write name=w,fd=1,iosize=4k,iters=32,dsync",
      ),
    );
    expect(host.writes).to.equal(1);
    expect(notices.join()).to.match(/model.f:6: w: its dsync has no effect.*o opened the file/);
  });

  it("make dsync O_SYNC, so that a direct write is flushed", () => {
    const requests = requestsOf(
      once(ONE_FILE, "write name=w,filename=big,iosize=4k,directio,dsync,iters=2"),
    );
    expect(requests.slice(0, 4).map(({ op }) => op)).to.deep.equal([
      "write",
      "flush",
      "write",
      "flush",
    ]);
  });
});

describe("Filebench's choice of files", () => {
  const visit = (extra = "") =>
    `openfile name=o,filesetname=s,fd=1,directio${extra}; read name=r,fd=1,iosize=4k; closefile name=c,fd=1`;
  const until = (reads) => `finishoncount name=e,value=${reads},target=r`;

  it("goes in rotation: rotation.f", () => {
    const reads = only(requestsOf(fixture("rotation")), "read");
    expect([reads.length, new Set(reads.map(({ offset }) => offset)).size]).to.deep.equal([
      1000, 1000,
    ]);
  });

  it("shares one rotation among threads, unless they have opennext", () => {
    const read = (extra) =>
      filesRead(
        threads(
          `set mode quit alldone\n${SET}`,
          "",
          ",instances=2",
          `${visit(extra)}; ${until(3)}`,
        ),
      ).sort();
    expect(read("")).to.deep.equal([0, 1, 2, 3, 4, 5]);
    expect(read(",opennext")).to.deep.equal([0, 0, 1, 1, 2, 2]);
  });

  it("is moved on by statfile and deletefile", () => {
    const flowops = `${visit()}; statfile name=x,filesetname=s; deletefile name=d,filesetname=s; ${until(6)}`;
    expect(filesRead(model(SET, flowops))).to.deep.equal([0, 3, 6, 9, 3, 7]);
  });

  it("takes an index as a name, or the next that exists", () => {
    const flowops = `${visit(",indexed=18")}; deletefile name=d,fd=1; ${until(4)}`;
    expect(filesRead(model(SET, flowops))).to.deep.equal([8, 9, 0, 1]);
  });

  it("spares an open file from deletion", async () => {
    const { flowops, host } = await runModel(
      once(SET, "openfile name=o,filesetname=s,fd=1; deletefile name=d,filesetname=s,iters=12"),
    );
    expect([flowops.d.operations, host.trims]).to.deep.equal([9, 9]);
  });

  it("finds the next name among many, as a scan would", () => {
    const [names, random, count] = [new Names(40_000), new Random(1, "names"), 40_000];
    const present = new Set();
    for (let turn = 0; turn < 3000; turn++) {
      const name = turn % 3 === 2 ? names.next(true) : random.below(count);
      names.set(name, turn % 3 !== 2);
      present[turn % 3 === 2 ? "delete" : "add"](name);
      let wanted = random.below(count);
      const found = names.from(wanted, true);
      while (!present.has(wanted)) wanted = (wanted + 1) % count;
      expect(found).to.equal(wanted);
    }
  });
});

describe("Filebench's offsets and sizes", () => {
  it("spread over a working set that is larger than the file: workingset.f", () => {
    // Blocks are given out as they are first written, so what shows is how many are distinct.
    const writes = only(requestsOf(fixture("workingset")), "write").slice(0, 2000);
    const blocks = (64 * MiB) / (4 * KiB);
    const expected = blocks * (1 - Math.exp(-2000 / blocks));
    expect(new Set(writes.map(({ offset }) => offset)).size).to.be.closeTo(expected, 40);
  });

  it("scale a working set down with its file", async () => {
    const { flowops } = await runModel(
      once(
        "define file name=big,size=8g,prealloc",
        "read name=r,filename=big,iosize=4k,random,workingset=4g,iters=100",
      ),
    );
    expect(flowops.r.bytes).to.equal(400 * KiB);
  });

  it("round a whole file up to whole writes, and go on from an append", async () => {
    const { flowops } = await runModel(
      once(
        "define file name=f,size=10k,prealloc",
        "writewholefile name=w,filename=f,iosize=4k; read name=none,iosize=4k; " +
          "appendfile name=a,iosize=1k; write name=more,iosize=1k; readwholefile name=r",
      ),
    );
    expect([flowops.w.bytes, flowops.r.bytes]).to.deep.equal([12 * KiB, 14 * KiB]);
  });

  it("copy the size of a source that has been closed", async () => {
    const { flowops } = await runModel(
      once(
        `${SET}\ndefine file name=to,size=1m`,
        "openfile name=o,filesetname=s,fd=1; closefile name=x,fd=1; createfile name=c,filename=to,fd=2; writewholefile name=w,fd=2,srcfd=1",
      ),
    );
    expect(flowops.w.bytes).to.equal(4 * KiB);
  });

  it("send aiowrite's writes one at a time for each fd, on up to 20 threads", () => {
    const mostAtOnce = (extra) => {
      const flowops = `aiowrite name=w,filesetname=s,iosize=4k,random,directio,iters=100${extra}; aiowait name=a`;
      const set = { "fs.callTime": "100ns" };
      const writes = only(requestsOf(once(SET, flowops), set, undefined, 1e6), "write");
      expect(writes).to.have.length(100);
      return writes.filter(({ timeNs }) => timeNs < 1e6).length;
    };
    expect([mostAtOnce(""), mostAtOnce(",opennext")]).to.deep.equal([1, 20]);
  });
});

describe("Filebench's random variables", () => {
  const momentsOf = (values) => {
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length;
    return [mean, Math.sqrt(variance)];
  };

  it("are gamma with shape 1.5 by default: randvar-default.f", () => {
    const writes = only(requestsOf(fixture("randvar-default")), "write").slice(0, 490);
    const [mean, deviation] = momentsOf(writes.map(({ bytes }) => bytes / KiB));
    expect(mean).to.be.closeTo(64, 7);
    // A uniform one has 0.58, and nothing above twice its mean.
    expect(deviation / mean).to.be.closeTo(1 / Math.sqrt(1.5), 0.1);
    expect(writes.filter(({ bytes }) => bytes > 128 * KiB).length).to.be.above(30);
  });

  const variables = {
    "randvar(gamma=100)": [0.1, Math.sqrt(0.1)],
    "randvar(type=uniform,min=100,mean=400)": [400, 600 / Math.sqrt(12)],
    "randvar(min=100,randtable={{100,100,300}})": [200, 200 / Math.sqrt(12)],
    "randvar(type=tabular,randtable={{100,100,300}})": [200, 400 / Math.sqrt(12)],
    "randvar(type=tabular,min=100,mean=1100,randtable={{100,100,300}})": [
      1100,
      2000 / Math.sqrt(12),
    ],
    "cvar(type=cvar-erlang,parameters=shape:4;rate:1000)": [1000, 500],
    "cvar(type=cvar-lognormal,parameters=shape:0.25;scale:8)": [3076, 781],
    "cvar(type=cvar-exponential,parameters=mean:16k)": [16, 16],
    "cvar(type=cvar-exponential,parameters=mean:1e3)": [1000, 1000],
  };
  for (const [text, [mean, deviation]] of Object.entries(variables)) {
    it(`have their mean and spread: ${text}`, () => {
      const { variables: all } = parseModel("model.f", `set $v=${text}`);
      const [draw, random] = [new Scope(all, new Set()).draw(all.get("$v")), new Random(1, text)];
      const moments = momentsOf(Array.from({ length: 50_000 }, () => draw(random)));
      expect(moments[0]).to.be.closeTo(mean, 0.05 * mean);
      expect(moments[1]).to.be.closeTo(deviation, 0.06 * deviation);
    });
  }
});

describe("the end of a Filebench run", () => {
  const FILE = "set mode quit alldone\ndefine file name=f,size=0,prealloc";
  const APPEND = "appendfile name=w,filename=f,iosize=1k";

  it("has no time limit under alldone: alldone-60s.f", async () => {
    const { flowops, host, notices } = await runModel(fixture("alldone-60s"));
    expect([flowops.w.operations, host.writes]).to.deep.equal([100, 100]);
    expect(notices.join()).to.match(/Runs until done on[^]*Filebench would end sooner/);
  });

  it("comes after 60 s, with a notice, if nothing would bring it", async () => {
    const { filebench, notices } = await runModel(
      threads(FILE, "", "", `${APPEND}; delay name=d,value=1`),
    );
    expect(filebench.seconds).to.equal(60);
    expect(notices.join()).to.match(/stopped after .*nothing in it is sure to end it/);
  });

  it("waits for the files to run out", async () => {
    const { flowops } = await runModel(
      model(`${ONCE}\n${SET}`, "deletefile name=d,filesetname=s; delay name=z,value=20", "run"),
    );
    expect(flowops.d.operations).to.equal(10);
  });

  // Filebench itself made 50 appends, and 10.
  it("counts every flowop, in each process by itself", async () => {
    const appends = async (process, value) =>
      (await runModel(threads(FILE, process, "", `${APPEND}; finishoncount name=e,value=${value}`)))
        .flowops.w.operations;
    expect([await appends("", 100), await appends(",instances=2", 10)]).to.deep.equal([50, 10]);
  });

  it("counts an fsyncset once for each file", async () => {
    const opens = "openfile name=a,filesetname=s,fd=1; openfile name=b,filesetname=s,fd=2";
    const { flowops } = await runModel(once(SET, `${opens}; fsyncset name=all,filesetname=s`));
    expect(flowops.all.operations).to.equal(2);
  });

  it("finds a target inside a composite flowop by its full name", async () => {
    const preamble = `${ONCE}\n${ONE_FILE}\ndefine flowop name=c { flowop read name=r,filename=big,iosize=4k }`;
    const { flowops } = await runModel(
      model(preamble, "c name=one; c name=two,iters=2; finishoncount name=e,value=10,target=two.r"),
    );
    expect(flowops.r.operations).to.equal(15);
  });

  it("is at the first run command, whatever sleeps before it", async () => {
    const seconds = async (rest) =>
      (await runModel(model("", "delay name=d,value=1", rest))).filebench.seconds;
    expect([
      await seconds("run 2\nrun 5"),
      await seconds("sleep 3\nrun"),
      await seconds("psrun -1 4"),
    ]).to.deep.equal([2, 60, 4]);
  });

  it("gets events ten at a time", () => {
    const path = model(
      `eventgen rate=20\n${ONE_FILE}`,
      "eventlimit name=l; read name=r,filename=big,iosize=4k,directio",
      "run 1.2",
    );
    const tenths = only(requestsOf(path), "read").map(({ timeNs }) => Math.floor(timeNs / 1e8));
    expect(tenths).to.deep.equal([...Array(10).fill(5), ...Array(10).fill(10)]);
  });
});

describe("a difference from Filebench", () => {
  const READ = "read name=r,filename=big,iosize=4k";
  const cases = [
    [
      once(ONE_FILE, "closefile name=c,fd=1"),
      /c: Filebench would stop here, as its fd is not open/,
    ],
    [once(ONE_FILE, "openfile name=o,filename=big,iters=2"), /its fd is still open/],
    [once(ONE_FILE, "read name=r,filename=big"), /its iosize came to 0/],
    [once(ONE_FILE, "read name=r,filename=big,iosize=9m,random"), /larger than its file/],
    [once(ONE_FILE, "read name=r,filename=big,iosize=100,directio"), /not in whole sectors/],
    [once(ONE_FILE, "aiowrite name=w,filename=big,iosize=4k"), /it is not random/],
    [once(`${ONE_FILE},writeonly`, READ), /its fileset is writeonly/],
    [once(`${ONE_FILE},cached`, READ), /model.f:2: passed over cached/],
    [
      once(`${ONE_FILE}\n${SET}`, `${READ}; read name=q,filesetname=s,iosize=4k`),
      /q: it uses big.*not s/,
    ],
    [once("define file name=big,size=1m", READ), /no prealloc/],
    [once("define file name=big,path=/dev,size=1m", READ), /raw device/],
    [once("define fileset name=big,prealloc", READ), /1,024 entries/],
    [once("set $a=1\nset $A=2", "hog name=h"), /\$a and \$A are one variable/],
    [once("set $v=randvar(meen=4k)", "hog name=h,value=$v"), /passed over meen/],
    [
      once("set $v=cvar(type=cvar-gamma,parameters=mean:4k)", "hog name=h,value=$v"),
      /mean:4k is 4,/,
    ],
    [threads(ONE_FILE, "", ",memsize=1k", `${READ}; ${END}`), /memsize/],
    [
      threads(
        `eventgen rate=9\n${ONE_FILE}`,
        "",
        ",instances=2",
        `${READ}; iopslimit name=l`,
        "run 1",
      ),
      /share the rate/,
    ],
    [model("", END, "run 1\nset $late=1"), /passed over the rest/],
    [model("", END, ""), /no run command/],
  ];
  for (const [path, notice] of cases) {
    it(`is named: ${notice}`, async () =>
      expect((await runModel(path)).notices.join()).to.match(notice));
  }

  for (const name of ["fileserver", "varmail", "webserver", "oltp"]) {
    it(`is not met by ${name}`, async () => {
      const { notices } = await run(name, { capacity: "256MiB", runtime: "50ms" });
      expect(notices.join()).not.to.match(/Filebench|passed over|stopped early/);
    });
  }
});
