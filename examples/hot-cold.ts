// Hot and cold data in block groups of their own, with counters and a vendor command to watch it by.
import { defineFirmware } from "nandlab";

const [COLD, HOT] = [0, 1];
const counters = { hotWrites: 0, coldWrites: 0 };
let table: { heats: Float32Array; sequences: Float64Array } | undefined;

export default defineFirmware({
  extends: "conventional",
  // Greedy GC would take hot groups before they have emptied.
  set: { "gc.victim": "cost-benefit" },
  counters,
  streams: {
    name: "hot-cold",
    cycles: 80,
    count: 2,
    // Heat is the count of a chunk's writes, fading as the drive is overwritten.
    streamOf({ chunk, driveChunks, sequence }) {
      table ??= { heats: new Float32Array(driveChunks), sequences: new Float64Array(driveChunks) };
      const fade = Math.exp((table.sequences[chunk] - sequence) / driveChunks);
      table.heats[chunk] = table.heats[chunk] * fade + 1;
      table.sequences[chunk] = sequence;
      const isHot = table.heats[chunk] > 2.5;
      counters[isHot ? "hotWrites" : "coldWrites"]++;
      return isHot ? HOT : COLD;
    },
  },
  commands: [
    {
      name: "heat-of-chunk",
      opcode: 0xc0,
      cycles: 100,
      execute: ({ dword12 }) => ({ result: Math.round(table?.heats[dword12] ?? 0) }),
    },
  ],
});
