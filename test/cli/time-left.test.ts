import { expect } from "chai";
import { formatTimeLeft, TimeLeft } from "../../cli/time-left";

describe("the time left", () => {
  it("follows the pace after the first second, and starts again with each phase", () => {
    const left = new TimeLeft();
    const at = (ms, share, phase = "running") => left.estimate({ phase, share }, ms);
    expect([at(0, 0), at(1000, 0.2), at(2000, 0.21)]).to.deep.equal([
      undefined,
      undefined,
      undefined,
    ]);
    expect(at(3000, 0.22)).to.be.closeTo(78, 1e-6);
    expect(at(4000, 0.5, "verifying")).to.equal(undefined);
  });

  it("is given in a unit that suits it", () => {
    expect([77.2, 300, 9000].map(formatTimeLeft)).to.deep.equal(["78 s", "5 min", "2.5 h"]);
  });
});
