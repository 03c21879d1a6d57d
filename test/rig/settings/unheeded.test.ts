import { expect } from "chai";
import { array, compare, run } from "../../../index";
import { directoryWith, job, nandlab } from "../../support/files";

const glance = () => job("rw=randread number_ios=1");
const noticesOf = async (options, workload = glance()) => (await run(workload, options)).notices;

describe("what is passed over gets a notice", () => {
  const victim = { name: "mine", cycles: 1, score: () => 1 };
  const cases = [
    [{ runtime: "1s" }, /--runtime, as no workload is a Filebench model/],
    [{ columns: "time,op,offset,size" }, /--columns, as no workload is a trace/],
    [{ fill: "50%", precondition: "none" }, /--fill, as the precondition is neither/],
    [{ set: { "dictionary.size": "8KiB" } }, /dictionary.size, as there is no codec/],
    [{ set: { "extent.size": "16KiB" } }, /extent.size, as there is no codec/],
    [{ set: { "engine.latency": "1us" } }, /engine.latency, as no codec runs on the engine/],
    [{ set: { "em.softLevels": 2 } }, /em.softLevels, as flash.errors is not on/],
    [{ set: { "admission.window": 300 } }, /admission.window, as there is no array/],
    [{ set: { "host.depth": 4 }, depth: 8 }, /host.depth=4, as host.depth=8 is given too/],
    [{ capcity: "1GiB" }, /option "capcity".*Did you mean capacity/],
    [
      { firmware: { victim: { ...victim, candidate: "all" } } },
      /"mine" has "candidate", which nandlab does not read. Did you mean candidates/,
    ],
  ];
  for (const [options, notice] of cases) {
    it(JSON.stringify(options), async () => {
      const notices = await noticesOf(options);
      expect(notices).to.have.length(1);
      expect(notices[0]).to.match(notice);
    });
  }

  it("but not a policy's own state, or a setting that takes effect", async () => {
    const counting = {
      ...victim,
      calls: 0,
      score() {
        return this.calls++;
      },
    };
    const set = { "flash.errors": "on", "em.softLevels": 2 };
    expect(await noticesOf({ firmware: { victim: counting }, set })).to.deep.equal([]);
  });

  it("for a stand-in's loops, but not its length or pace", async () => {
    const set = { "trace.to": "10ms", "trace.rate": 2, "trace.loops": 2 };
    const notices = await noticesOf({ set }, "like-prn1");
    expect(notices.filter((text) => text.startsWith("Passed over"))).to.deep.equal([
      "Passed over trace.loops, as no workload is a trace file.",
    ]);
  });

  it("for content that no workload takes, and a depth that a model ignores", async () => {
    const content = directoryWith({ a: "text" });
    expect((await noticesOf({ content }, content)).join()).to.include("Passed over --content");
    expect((await noticesOf({ depth: 4, runtime: "1ms" }, "varmail")).join()).to.include(
      "Passed over --depth",
    );
  });

  it("for a repeated flag, which still runs", () => {
    const flags = [
      "--firmware",
      "lz4",
      "--firmware",
      "bare",
      "--set",
      "cores.count=2",
      "--set",
      "cores.count=4",
    ];
    const { status, stdout, stderr } = nandlab(
      "run",
      glance(),
      ...flags,
      "--set",
      "ecc.engines=2",
      "--json",
    );
    expect([status, JSON.parse(stdout).name]).to.deep.equal([0, "bare"]);
    expect(stderr.match(/Passed over --\w+ [\w.=]+/g)).to.deep.equal([
      "Passed over --firmware lz4",
      "Passed over --set cores.count=2",
    ]);
  });

  it("in a comparison, with the names of the variants that it concerns", async () => {
    const heard = [];
    const options = {
      firmware: ["conventional", "pensieve"],
      set: { "dictionary.size": "8KiB" },
      workers: 1,
    };
    await compare(glance(), { ...options, onNotice: (notice) => heard.push(notice) });
    expect(heard).to.deep.equal([
      "conventional: Passed over dictionary.size, as there is no codec.",
    ]);
  });

  it("in an array", async () => {
    const options = {
      capacity: "16MiB",
      policy: ["baseline"],
      precondition: "touched",
      runtime: "1s",
    };
    const [{ notices }] = (await array(glance(), options)).runs;
    expect(notices.join()).to.match(/Passed over --runtime.*filled whole/);
  });
});
