// A GC policy that weighs age against what a group would cost to move.
import { defineFirmware } from "nandlab";

export default defineFirmware({
  extends: "conventional",
  victim: {
    name: "old-first",
    cycles: 60,
    // What a group frees, over what it costs to move. Young groups are left to empty themselves.
    score: ({ validShare, ageNs }) => (Math.sqrt(ageNs) * (1 - validShare)) / (validShare + 0.01),
  },
});
