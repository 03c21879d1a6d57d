import { expect } from "chai";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { inspect, listWorkloads, run } from "../../../index";
import { Random } from "../../../sim/random";
import { KiB, MiB } from "../../../sim/units";
import { noise } from "../../support/data";
import { directoryWith, fileWith, refusal } from "../../support/files";
import { model, ONCE, ONE_FILE, runModel } from "../../support/models";
import { requestsOf } from "../../support/requests";

describe("a Filebench model", () => {
  it("copies each file once, through composite flowops and variables, and touches no real path", async () => {
    const path = join(directoryWith(), "fileset");
    const preamble = `${ONCE}\nset $n=10 * 5\nset $set=from\ndefine fileset name=$set,path="${path}",size=16k,entries=$n,prealloc
      define fileset name=to,size=1k,entries=$n
      define flowop name=copy, $source {
        flowop openfile name=open,filesetname=$source,fd=1
        flowop createfile name=create,filesetname=to,fd=2
        flowop writewholefile name=store,fd=2,srcfd=1,iosize=4k
      }\nsystem "touch ${path}"`;
    const { flowops, filebench, notices } = await runModel(
      model(preamble, "copy name=copying,$source=$set"),
    );
    expect(flowops.store).to.include({ operations: 50, bytes: 50 * 16 * KiB });
    expect(filebench.operations).to.equal(151);
    expect(notices.join()).to.include("Passed over 1 system command");
    expect(existsSync(path)).to.equal(false);
  });

  it("takes variables and its run time from outside", async () => {
    const path = model(
      `set $size=4k\n${ONE_FILE}`,
      "read name=r,filename=big,iosize=$size,random,directio",
      "run 60",
    );
    const { flowops, filebench } = await runModel(path, { var: { size: "16k" }, runtime: "20ms" });
    expect([flowops.r.bytes / flowops.r.operations, filebench.seconds]).to.deep.equal([
      16 * KiB,
      0.02,
    ]);
    expect(await refusal(run(path, { var: { sise: 1 } }))).to.match(
      /no Filebench model.*Did you mean size/,
    );
  });

  const variables = {
    "cvar(type=cvar-gamma,parameters=mean:8192;gamma:1.5)": 8192,
    "cvar(type=cvar-uniform,parameters=lower:1000;upper:3000)": 2000,
    "cvar(type=cvar-triangular,parameters=lower:0;upper:9000;mode:3000)": 4000,
    "randvar(type=gamma,min=1k,mean=5k,gamma=1500)": 5120,
    "randvar(type=tabular,randtable={{80,1k,3k},{20,10k,14k}})": 4096,
  };
  for (const [variable, mean] of Object.entries(variables)) {
    it(`draws ${variable}`, async () => {
      const { flowops } = await runModel(
        model(
          `${ONCE}\nset $v=${variable}\n${ONE_FILE}`,
          "appendfile name=a,filename=big,iosize=$v,iters=4000; finishoncount name=f,value=1",
        ),
      );
      expect(flowops.a.bytes / 4000).to.be.closeTo(mean, mean * 0.05);
    });
  }

  const limits = {
    "eventlimit name=l": 200,
    // It counts itself.
    "opslimit name=l": 67,
    "iopslimit name=l,target=r": 200,
    "bwlimit name=l": 800,
  };
  for (const [limit, reads] of Object.entries(limits)) {
    it(`is held to the event rate by ${limit}`, async () => {
      const { flowops } = await runModel(
        model(
          `eventgen rate=200\n${ONE_FILE}`,
          `read name=r,filename=big,iosize=256k,random; statfile name=s; ${limit}`,
          "run 1.049",
        ),
      );
      expect(flowops.r.operations).to.be.closeTo(reads, 3);
    });
  }

  it("lets threads wait for each other, and for time", async () => {
    const waiter = `define process name=q { thread name=u {
      flowop semblock name=gate,value=5
      flowop hog name=work,value=1000 }
      thread name=v { flowop block name=bell } }\nrun 20.5`;
    const { flowops } = await runModel(
      model(
        "",
        "delay name=d,value=1; sempost name=post,target=gate,value=1; wakeup name=w,target=bell",
        waiter,
      ),
    );
    expect(
      [flowops.post, flowops.work, flowops.bell].map(({ operations }) => operations),
    ).to.deep.equal([20, 4, 20]);
  });

  it("is scaled down to the drive, and says so", async () => {
    const { notices } = await runModel(
      model(
        "define fileset name=v,size=10g,entries=100,prealloc",
        "read name=r,filesetname=v,iosize=1m",
      ),
      { duration: "5ms" },
    );
    expect(notices.join()).to.match(
      /1000 GiB, so they are scaled down to 128 MiB: v has 32 of 4 MiB/,
    );
  });

  it("stops with a notice when the file system is full", async () => {
    const { notices, host } = await runModel(
      model(ONE_FILE, "appendfile name=a,filename=big,iosize=1m"),
      { capacity: "32MiB", verify: true },
    );
    expect(notices.join()).to.match(/stopped early.*file system is full/);
    expect(host.bytesWritten).to.be.within(20 * MiB, 24 * MiB);
  });

  const refusals = [
    [model(ONE_FILE, "raed name=r"), /model.f:4: .*Did you mean read/],
    [model(ONE_FILE, "read name=r,filename=bug"), /model.f:4: there is no fileset "bug"/],
    [model(ONE_FILE, "read name=r,filename=big,iosise=1"), /Did you mean iosize/],
    [model(ONE_FILE, "read name=r,filename=big,iosize=$none"), /"\$none" is never set/],
    [model("set $a=$b\nset $b=$a", "hog name=h,value=$a"), /in terms of itself/],
    [model("define flowop name=loop { flowop loop name=l }", "loop name=m"), /nest more than 16/],
    [model("", "sempost name=p,target=nobody"), /no flowop's name/],
    [
      model("define fileset name=f,entries=1g", "hog name=h"),
      /the limits are 10,000 and 10,000,000/,
    ],
    [
      fileWith(
        "model.f",
        "define process name=p,instances=200 { thread name=t,instances=200 { flowop hog name=h } }",
      ),
      /40,000 threads/,
    ],
    [fileWith("model.f", `set $a=${"{{".repeat(99)}`), /nest more than 16/],
    [
      fileWith("model.f", "define process name=p {\n thread name=t {"),
      /model.f:2: .*the file ends/,
    ],
  ];
  for (const [path, message] of refusals) {
    it(`is refused with ${message}`, async () =>
      expect(await refusal(inspect(path))).to.match(message));
  }
});

describe("the file system", () => {
  const requests = (preamble, flowops, set = {}) =>
    requestsOf(model(`${ONCE}\n${preamble}`, `${flowops}; finishoncount name=f,value=0`), set);
  const bytesOf = (list, op) =>
    list.filter((request) => request.op === op).reduce((sum, { bytes }) => sum + bytes, 0);

  it("reads a file once if the page cache holds it, and again if not", () => {
    const twice = "readwholefile name=r,filename=big,iosize=64k,iters=2";
    expect(bytesOf(requests(ONE_FILE, twice), "read")).to.equal(8 * MiB);
    expect(bytesOf(requests(ONE_FILE, twice, { "fs.cacheSize": "4MiB" }), "read")).to.equal(
      16 * MiB,
    );
  });

  it("reads ahead of a sequential reader only", () => {
    const read = (flag, set?) =>
      bytesOf(requests(ONE_FILE, `read name=r,filename=big,iosize=4k${flag}`, set), "read");
    expect([read(""), read(",random"), read("", { "fs.readAhead": 0 })]).to.deep.equal([
      132 * KiB,
      4 * KiB,
      4 * KiB,
    ]);
  });

  it("commits an fsync as data, journal, flush, and a commit block with FUA", () => {
    const list = requests(
      ONE_FILE,
      "appendfile name=a,filename=big,iosize=1k,iters=8; fsync name=s",
    );
    expect(list.slice(0, 4).map(({ op, bytes }) => `${op} ${bytes}`)).to.deep.equal([
      "write 8192",
      "write 12288",
      "flush 0",
      "forcedWrite 4096",
    ]);
  });

  it("passes direct I/O straight to the drive", () => {
    const list = requests(ONE_FILE, "write name=w,filename=big,iosize=8k,directio,iters=3");
    expect(list.filter(({ op }) => op === "write").map(({ bytes }) => bytes)).to.deep.equal([
      8192, 8192, 8192,
    ]);
  });

  it("trims a deleted file, and never writes one that dies in the cache", () => {
    expect(bytesOf(requests(ONE_FILE, "deletefile name=d,filename=big"), "trim")).to.equal(8 * MiB);
    expect(
      bytesOf(
        requests(ONE_FILE, "deletefile name=d,filename=big", { "fs.discard": false }),
        "trim",
      ),
    ).to.equal(0);
    const shortLived =
      "createfile name=c,filename=tmp,fd=1; writewholefile name=w,fd=1; closefile name=x,fd=1; deletefile name=d,filename=tmp";
    expect(bytesOf(requests("define file name=tmp,size=4m", shortLived), "write")).to.be.below(
      64 * KiB,
    );
  });

  it("gives each file one kind of content", async () => {
    const content = directoryWith({
      noise: noise(new Random(1, "fs"), 64 * KiB),
      zeros: Buffer.alloc(64 * KiB),
    });
    const path = model(
      `${ONCE}\ndefine fileset name=s,size=1m,entries=12`,
      "createfile name=c,filesetname=s,fd=1; writewholefile name=w,fd=1",
    );
    const { counters } = await runModel(path, { content, firmware: "lz4" });
    const noiseFiles = Math.floor(counters.chunksStoredRaw / 256);
    expect(noiseFiles).to.be.within(1, 11);
    // The remainder is metadata.
    expect(counters.chunksStoredRaw - 256 * noiseFiles).to.be.below(16);
  });

  it("is slowed by the host's cores and call time", async () => {
    const path = fileWith(
      "stat.f",
      "define process name=p { thread name=t,instances=8 { flowop statfile name=s } }",
    );
    const rate = async (set) =>
      (await runModel(path, { set, runtime: "10ms" })).filebench.operationsPerSecond;
    expect(await rate({})).to.be.closeTo(4 / 5e-6, 1000);
    expect(await rate({ "fs.cores": 1, "fs.callTime": "10us" })).to.be.closeTo(1 / 10e-6, 1000);
  });

  it("keeps a run with content within the limits set for memory", async () => {
    const set = { "fs.contentSize": "2MiB", "host.contentLimit": "16MiB" };
    const { notices, filebench } = await runModel(
      model(ONE_FILE, "write name=w,filename=big,iosize=1m,random,directio"),
      { set, verify: true },
    );
    expect(notices.join()).to.match(/scaled down to 2 MiB[^]*Stopped once it had written 16 MiB/);
    expect(filebench.seconds).to.be.below(0.5);
  });
});

describe("every built-in workload (long)", () => {
  for (const { name } of listWorkloads()) {
    it(`runs and verifies: ${name}`, async () => {
      const { host } = await run(name, { capacity: "16MiB", verify: true, duration: "20ms" });
      expect(host).to.include({ errors: 0, verifyFailures: 0 });
      expect(host.reads + host.writes).to.be.above(5);
    });
  }

  it("has the mix that it is named for", async () => {
    for (const [name, readShare] of Object.entries({
      "ycsb-a": 0.5,
      "ycsb-b": 0.95,
      "ycsb-c": 1,
      "ycsb-f": 2 / 3,
      jesd219: 0.4,
      "pensieve-mix": 0.8,
    })) {
      const { reads, writes } = await inspect(name);
      expect(reads / (reads + writes), name).to.be.closeTo(readShare, 0.015);
    }
  });
});
