// Holds one tenant's reads to a latency, by slowing the others down no more than that takes.
import { defineFirmware, type FirmwareDrive } from "nandlab";

const PERIOD_NS = 5e6;
const MOST_HOLD_NS = 1e9;
const [LEAST_RATE, MOST_RATE] = [10e6, 10e9];

const counters = { heldCommands: 0 };
/** What the other tenants may move together, in bytes a second. */
let rate = LEAST_RATE;
let nextTurnNs = 0;
let [reads, lateReads] = [0, 0];

/** Backs off quickly when more than 1% of the reads are late, and creeps up otherwise. */
function adjust(drive: FirmwareDrive): void {
  const factor = lateReads > 0.01 * reads ? 0.7 : 1.05;
  rate = Math.min(MOST_RATE, Math.max(LEAST_RATE, rate * factor));
  reads = lateReads = 0;
  drive.after(PERIOD_NS, () => adjust(drive));
}

export default defineFirmware({
  counters,
  settings: { queue: { default: 1, min: 1 }, target: { default: "300us" } },
  events: {
    name: "late-reads",
    cycles: 30,
    boot: adjust,
    completed({ queue, op, latencyNs }, { settings }) {
      if (queue !== settings.queue || op !== "read") return;
      reads++;
      if (latencyNs > settings.target) lateReads++;
    },
  },
  admission: {
    name: "throttle",
    cycles: 40,
    holdNs({ queue, bytes }, { settings, nowNs }) {
      if (queue === settings.queue) return 0;
      const holdNs = Math.min(MOST_HOLD_NS, Math.max(0, nextTurnNs - nowNs));
      nextTurnNs = nowNs + holdNs + (1e9 * bytes) / rate;
      if (holdNs > 0) counters.heldCommands++;
      return holdNs;
    },
  },
});
