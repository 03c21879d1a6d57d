// SepBIT (Wang et al., FAST 2022): data is grouped by how soon it is likely to be overwritten.
import { defineFirmware, type FirmwareDrive } from "nandlab";

const [SHORT_LIVED, LONG_LIVED, OUTLIVED_GUESS, YOUNG, OLD, OLDEST] = [0, 1, 2, 3, 4, 5];
const SAMPLED_GROUPS = 16;

// Time counts the host's writes.
let drive: FirmwareDrive;
let writtenAt: Float64Array;
let closedAt: Float64Array;
/** The mean life of the groups of short-lived data. */
let threshold = Infinity;
const lives: number[] = [];

export default defineFirmware({
  set: { "gc.victim": "cost-benefit" },
  events: {
    name: "lifespans",
    cycles: 30,
    boot(own) {
      drive = own;
      writtenAt = drive.table(Float64Array, drive.chunks);
      closedAt = drive.table(Float64Array, drive.groups);
    },
    closed: ({ group }) => void (closedAt[group] = drive.sequence),
    collected({ group, stream }) {
      if (stream !== SHORT_LIVED || lives.push(drive.sequence - closedAt[group]) < SAMPLED_GROUPS)
        return;
      threshold = lives.splice(0).reduce((sum, life) => sum + life) / SAMPLED_GROUPS;
    },
  },
  streams: {
    name: "sepbit",
    cycles: 40,
    count: 6,
    streamOf({ chunk, sequence }) {
      const life = writtenAt[chunk] === 0 ? Infinity : sequence - writtenAt[chunk];
      writtenAt[chunk] = sequence;
      return life < threshold ? SHORT_LIVED : LONG_LIVED;
    },
    streamOfMoved({ stream, sequence }) {
      if (stream === SHORT_LIVED) return OUTLIVED_GUESS;
      const age = drive.sequence - sequence;
      return age < 4 * threshold ? YOUNG : age < 16 * threshold ? OLD : OLDEST;
    },
  },
});
