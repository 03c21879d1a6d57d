import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "../support/files";

describe("the soak", () => {
  it("finds no fault in 30 drawn drives", function () {
    this.timeout(900_000);
    const args = [join(ROOT, "dist/bench/soak/main.js"), "--drives=30", "--cuts=20", "--seed=100"];
    const { status, stdout } = spawnSync(process.execPath, args, { encoding: "utf8" });
    expect(stdout).to.match(/^30 drives, [\d,]{3,} power cuts, .* 0 failures\n$/);
    expect(status).to.equal(0);
  });
});
