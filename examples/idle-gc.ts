// Collects while the host is quiet, so that its next burst finds erased flash.
import { defineFirmware } from "nandlab";

let clearedShare = 0;

export default defineFirmware({
  settings: {
    // Free groups cannot hold stale data, so the more are cleared, the more GC must move.
    clearedShare: { default: 0.4, max: 0.9, values: [0.2, 0.4, 0.6] },
  },
  events: {
    name: "settings",
    cycles: 0,
    boot: ({ settings }) => void (clearedShare = settings.clearedShare),
  },
  pacing: {
    name: "when-idle",
    cycles: 20,
    // Under load it starts nothing, and leaves urgent GC to step in.
    bytesPerSecond: ({ isIdle, freeGroups, spareGroups }) =>
      isIdle && freeGroups < clearedShare * spareGroups ? Infinity : 0,
  },
});
