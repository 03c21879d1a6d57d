import { expect } from "chai";
import { join } from "node:path";
import { inspect, run } from "../../../index";
import { refusal } from "../../support/files";
import { listedFile, TRACES } from "../../support/traces";

describe("a trace that is easy to misread", () => {
  const phone = ["0 write 1048576 4096", "800 read 2097152 131072", "1900 write 4194304 8192"];
  const cases = {
    "nvme-columns.csv": [
      "0 write 0 4096",
      "100 read 0 4096",
      "200 write 4096 512",
      "300 read 4096 512",
    ],
    "nvme-opcodes.csv": ["0 write 0 4096", "100 read 0 4096"],
    "time-words.csv": ["0 write 0 4096", "100.5 write 4096 4096", "200.5 read 0 4096"],
    "sector-size.csv": phone,
    "phone.csv": phone,
    "time-unnamed.csv": ["0 write 0 4096", "1000000 write 4096 4096", "2000000 read 0 4096"],
    "header.tar.gz": ["0 read 0 4096", "1000000 write 4096 4096", "2000000 write 8192 4096"],
    "fio-lat.log": ["0 read 61440 4096", "1000 write 774144 4096", "1500 read 880640 4096"],
    "biosnoop.txt": ["0 write 1048576 4096", "900 read 2097152 8192", "2000 write 4194304 16384"],
    "ftrace.txt": ["0 write 1048576 4096", "800 read 2097152 8192"],
  };
  for (const [name, requests] of Object.entries(cases))
    it(`is read with no flag: ${name}`, () =>
      expect(listedFile(join(TRACES, name))).to.deep.equal(requests));

  it("is refused if it is fio's log without offsets", async () => {
    expect(await refusal(inspect(join(TRACES, "fio-lat-no-offset.log")))).to.match(
      /no offsets.*log_offset=1/,
    );
  });

  it("has no bursts for its whole seconds, unless it is told to", async () => {
    const path = join(TRACES, "whole-seconds.csv");
    const spread = await run(path);
    expect(spread.latencyUs.read.mean).to.be.closeTo(93, 1);
    expect(spread.notices.join()).to.match(/Spread 1,000 requests.* 1 s.*trace.spread=off/);
    expect((await run(path, { set: { "trace.spread": "off" } })).latencyUs.read.mean).to.be.above(
      500,
    );
  });
});
