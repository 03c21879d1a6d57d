import { zipfRanks } from "../../sim/distributions";
import { Permutation } from "../../sim/permutation";
import { GiB, KiB, roundDown } from "../../sim/units";
import type { Recipe } from "../workloads/generated";
import { Op } from "../workloads/workload";

const RECORD_BYTES = 4 * KiB;
const ZIPF_THETA = 0.99;
const MOST_SCANNED_RECORDS = 100;

export interface YcsbMix {
  readonly readShare: number;
  /** What the other operations are. Inserts go round the data set like a log. */
  readonly change: "update" | "insert" | "read-modify-write";
  readonly reads?: "latest" | "scans";
}

/** A YCSB core workload at block level: a record is a 4 KiB block, updated in place, with no cache above. */
export function ycsb({ readShare, change, reads }: YcsbMix): Recipe {
  return {
    depth: 32,
    regionBytes: (capacityBytes) => roundDown(Math.min(0.9 * capacityBytes, GiB), RECORD_BYTES),
    totalBytes: (regionBytes) => regionBytes,
    *requests(regionBytes, random) {
      const records = regionBytes / RECORD_BYTES;
      const rank = zipfRanks(records, ZIPF_THETA, random);
      const scatter = new Permutation(records, random);
      for (let newest = records - 1; ;) {
        const record =
          reads === "latest" ? (newest + records - rank()) % records : scatter.at(rank());
        const offsetBytes = record * RECORD_BYTES;
        if (random.fraction() < readShare) {
          const count =
            reads === "scans"
              ? Math.min(1 + random.below(MOST_SCANNED_RECORDS), records - record)
              : 1;
          yield [Op.read, offsetBytes, count * RECORD_BYTES];
        } else if (change === "insert") {
          newest = (newest + 1) % records;
          yield [Op.write, newest * RECORD_BYTES, RECORD_BYTES];
        } else {
          if (change === "read-modify-write") yield [Op.read, offsetBytes, RECORD_BYTES];
          yield [Op.write, offsetBytes, RECORD_BYTES];
        }
      }
    },
  };
}
