import { expect } from "chai";
import fc from "fast-check";
import { Geometry } from "../../../boards/flash/geometry";
import { movesOf, StateReader } from "../../../firmware/allocator/rl-state";
import { meritOf } from "../../../firmware/allocator/rlalloc";
import { configure } from "../../../rig/settings/configure";

const CHIPS = 16;
const geometry = new Geometry(configure({ board: "multistream" }).settings);
const all = Array.from({ length: CHIPS }, (_, chip) => chip);

function viewOf(streams, fullChips = []) {
  const quiet = { readPages: 0, writePages: 0, waitingPages: 0, readTailNs: 0, writeTailNs: 0 };
  return {
    intervalNs: 1e7,
    commands: 1,
    tailNs: 0,
    channelBusyShares: [0.5],
    streams: streams.map((stream) => ({ ...quiet, ...stream })),
    chips: all.map((chip) => ({
      busyShare: chip / CHIPS,
      usedShare: 0.5,
      isFull: fullChips.includes(chip),
      readPages: 0,
    })),
  };
}

describe("RLAlloc", () => {
  it("has only actions that move usable chips, and leave the donor its equal share of them", () => {
    const stream = fc.record({
      chips: fc.subarray(all, { minLength: 1 }),
      waitingPages: fc.nat(500),
    });
    const streams = fc.array(stream, { minLength: 2, maxLength: 12 });
    fc.assert(
      fc.property(streams, fc.subarray(all), (own, full) => {
        const situation = new StateReader(geometry).read(viewOf(own, full));
        for (const action of situation.allowed.slice(1)) {
          const moves = movesOf(situation, action);
          expect(moves.length).to.be.above(0);
          expect(moves.filter(({ chip }) => full.includes(chip))).to.deep.equal([]);
          const { from } = moves[0];
          if (from === undefined) continue;
          const usable = own[from].chips.filter((chip) => !full.includes(chip));
          expect(usable.length - moves.length).to.be.at.least(CHIPS / own.length);
        }
      }),
      { numRuns: 40 },
    );
  });

  it("rewards clearing a backlog, although the writes that then complete are old", () => {
    const [stuck, cleared] = [{ waitingPages: 400 }, { waitingPages: 10, writeTailNs: 5e8 }].map(
      (stream) => meritOf(viewOf([{ chips: all, ...stream }]), 1),
    );
    expect(cleared).to.be.above(stuck);
  });
});
