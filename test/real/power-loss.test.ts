import { expect } from "chai";
import { CUT_DRIVES, cutAtEveryOperation, cutAtRandom } from "../support/durability";

const PROGRAMS = {
  conventional: 700,
  pensieve: 420,
  "pensieve-engine": 540,
  "pensieve-paper": 260,
};
const DRIVES = 20;

for (const [firmware, set] of Object.entries(CUT_DRIVES)) {
  const activities = [
    "a program",
    "an erase",
    "GC",
    "a checkpoint",
    "a journal write",
    ...(firmware === "conventional" ? [] : ["a dictionary write"]),
    ...(firmware === "pensieve-engine" ? ["GC, with extents repacked"] : []),
  ];

  describe(`${firmware} keeps all that was flushed`, function () {
    this.timeout(900_000);

    it("through a cut at every flash operation of a scripted run", () => {
      const counts = cutAtEveryOperation({ firmware, set }, PROGRAMS[firmware]);
      console.log(firmware, JSON.stringify(counts));
      expect(counts).to.include.keys(activities);
    });

    it("through 2,000 seeded cuts", () => {
      const counts = { cuts: 0 };
      for (let seed = 1; seed <= DRIVES; seed++)
        cutAtRandom(
          { firmware, set },
          2000 / DRIVES,
          seed,
          counts,
          firmware === "pensieve-paper" ? 150 : 600,
        );
      console.log(firmware, JSON.stringify(counts));
      expect(counts).to.include.keys([...activities, "recovery"]);
    });
  });
}
