import { GiB, KiB, MiB, roundDown } from "../../sim/units";
import type { Recipe } from "../workloads/generated";
import { Op } from "../workloads/workload";

const READ_SHARE = 0.8;
const RANDOM_SHARE = 0.2;
const FULL_SHARE = 0.9;
const BLOCK_BYTES = 4 * KiB;
const MOST_REQUEST_BYTES = 4 * MiB;
/** On a larger drive it keeps to the data set of this one, so that it fits in memory. */
const DRIVE_BYTES = 4 * GiB;

/** The synthetic workload of the Pensieve paper's section VI-C. */
export const pensieveMix: Recipe = {
  depth: 1,
  regionBytes: (capacityBytes) =>
    roundDown(FULL_SHARE * Math.min(capacityBytes, DRIVE_BYTES), BLOCK_BYTES),
  totalBytes: (regionBytes) => Math.min(DRIVE_BYTES, 2 * regionBytes),
  *requests(regionBytes, random) {
    const anywhere = (): number => random.below(regionBytes / BLOCK_BYTES) * BLOCK_BYTES;
    // A request that is not random follows on from the last one in its own direction.
    const nextOffsets = [anywhere(), anywhere()];
    for (;;) {
      const op = random.fraction() < READ_SHARE ? Op.read : Op.write;
      const blocks = Math.round((MOST_REQUEST_BYTES / BLOCK_BYTES) ** random.fraction());
      const bytes = Math.min(blocks * BLOCK_BYTES, regionBytes);
      const wanted = random.fraction() < RANDOM_SHARE ? anywhere() : nextOffsets[op];
      const offsetBytes = wanted + bytes > regionBytes ? 0 : wanted;
      nextOffsets[op] = offsetBytes + bytes;
      yield [op, offsetBytes, bytes];
    }
  },
};
