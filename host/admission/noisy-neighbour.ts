import { exponential } from "../../sim/distributions";
import type { Random } from "../../sim/random";
import { KiB, NS_PER_MS } from "../../sim/units";
import { type IoPort, Op, UNMEASURED } from "../workloads/workload";

const WRITE_BYTES = 128 * KiB;
const DEPTH = 8;
const BURST_WRITES = 128;
const MEAN_PAUSE_NS = 1000 * NS_PER_MS;

/** Another client of a drive, whom the array's host cannot see. It writes 16 MiB at random about once a second, until `isOver`. */
export function startNoisyNeighbour(
  port: IoPort,
  capacityBytes: number,
  random: Random,
  isOver: () => boolean,
): void {
  const { clock } = port;
  let [unsent, inFlight] = [0, 0];
  const pause = (): void =>
    clock.schedule(timer, clock.nowNs + exponential(random) * MEAN_PAUSE_NS);
  const written = (): void => {
    inFlight--;
    fill();
    if (inFlight === 0) pause();
  };
  const fill = (): void => {
    for (; unsent > 0 && inFlight < DEPTH && !isOver(); unsent--, inFlight++) {
      port.submit(
        Op.write,
        WRITE_BYTES * random.below(Math.floor(capacityBytes / WRITE_BYTES)),
        WRITE_BYTES,
        UNMEASURED,
        written,
      );
    }
  };
  const timer = clock.createTimer(() => {
    unsent = BURST_WRITES;
    fill();
  });
  pause();
}
