import { expect } from "chai";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileWith, ROOT } from "../../support/files";

// Threads load compiled code.
const { threadVenue } = createRequire(join(ROOT, "dist", "index.js"))("./lab/jobs/local-venues");

describe("a job on a thread", () => {
  it("has every notice heard once, and in order, before its result", async () => {
    const count = 20_000;
    const file = fileWith(
      "talker.cjs",
      `exports.talker = { perform: async (job, { onNotice }) => {
        for (let index = 0; index < ${count}; index++) onNotice(String(index));
      } };`,
    );
    const venue = threadVenue(2, undefined);
    const heard = [];
    const hear = ({ notice }) => {
      // A busy main thread lets the result catch up with the notices.
      if (heard.length === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
      heard.push(Number(notice));
    };
    await venue.run({ name: "talker", file }, { name: "job" }, hear).finally(() => venue.close());
    expect(heard.length).to.equal(count);
    expect(heard.every((number, index) => number === index)).to.equal(true);
  });
});
