import { expect } from "chai";
import { run } from "../../index";
import { job, nandlab, refusal } from "../support/files";

const filled = { capacity: "32MiB", precondition: "fill", verify: true };
const reads = () => job("rw=read size=64k");

describe("the refusal for lack of memory", () => {
  const { availableMemory, constrainedMemory } = process;
  afterEach(() => {
    Object.assign(process, { availableMemory, constrainedMemory });
    delete process.env.NANDLAB_MEMORY;
  });

  it("is not set off by caches that leave little free", async () => {
    process.availableMemory = () => 2 ** 20;
    for (const noLimit of [0, undefined, 2 ** 64]) {
      process.constrainedMemory = () => noLimit;
      expect((await run(reads(), filled)).host.bytesRead).to.equal(65536);
    }
  });

  it("heeds a container's limit, and names the override, which lifts it", async () => {
    process.constrainedMemory = () => 20 * 2 ** 20;
    expect(await refusal(run(reads(), filled))).to.match(
      /16(\.0)? ?MiB is available.*NANDLAB_MEMORY/,
    );
    process.env.NANDLAB_MEMORY = "1GiB";
    expect((await run(reads(), filled)).host.bytesRead).to.equal(65536);
  });

  it("shares the override among threads (long)", () => {
    process.env.NANDLAB_MEMORY = "60MiB";
    const flags = "--capacity 32MiB --precondition fill --verify --seeds 2 --workers".split(" ");
    const compare = (workers) => nandlab("compare", reads(), ...flags, workers);
    expect(compare("1").status).to.equal(0);
    expect(compare("2").stderr).to.match(/30(\.0)? ?MiB is available.*--workers 1/);
  });

  for (const text of ["lots", "16", "-1GiB"]) {
    it(`takes no override of ${text}`, async () => {
      process.env.NANDLAB_MEMORY = text;
      expect(await refusal(run(reads(), filled))).to.match(/^NANDLAB_MEMORY.*[KMG]iB/);
    });
  }
});
