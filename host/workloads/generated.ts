import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { ClosedLoop, type RequestSource } from "./closed-loop";
import { addRequest, emptyTally, type Op, type Tally, type Workload } from "./workload";

export type GeneratedRequest = readonly [op: Op, offsetBytes: number, bytes: number];

/** A closed-loop workload that is a short program. */
export interface Recipe {
  readonly depth: number;
  /** The data set, which is on flash from the start. */
  regionBytes(capacityBytes: number): number;
  /** It ends once it has moved this much. */
  totalBytes(regionBytes: number): number;
  requests(regionBytes: number, random: Random): Iterator<GeneratedRequest, never>;
}

export function generatedWorkload(name: string, recipe: Recipe): Workload {
  return {
    name,
    format: "built-in",
    plan: (target) => {
      const regionBytes = recipe.regionBytes(target.capacityBytes);
      const totalBytes = recipe.totalBytes(regionBytes);
      const setDepth = target.settings["host.depth"];
      const depth = setDepth === "auto" ? recipe.depth : setDepth;
      const begin = (): Iterator<GeneratedRequest, never> =>
        recipe.requests(regionBytes, new Random(target.seed, `${name} ${target.tenant}`));
      function* count(): Steps<Tally> {
        const [tally, requests] = [emptyTally(), begin()];
        while (tally.bytesRead + tally.bytesWritten < totalBytes) {
          const [op, , bytes] = requests.next().value;
          addRequest(tally, op, bytes);
        }
        yield 1;
        return tally;
      }
      const createSource = (): RequestSource => {
        const requests = begin();
        let doneBytes = 0;
        return {
          issue: (port, onDone) => {
            if (doneBytes >= totalBytes) return false;
            const [op, offsetBytes, bytes] = requests.next().value;
            if (port.course?.isWarmingUp !== true) doneBytes += bytes;
            port.submit(op, offsetBytes, bytes, port.clock.nowNs, onDone);
            return true;
          },
          shareDone: () => doneBytes / totalBytes,
        };
      };
      return {
        load: `closed loop, depth ${depth}`,
        depth,
        notices: [],
        survey: (markRead) => {
          markRead(0, regionBytes);
          return count();
        },
        count,
        start: (port) => new ClosedLoop(port, [[{ source: createSource(), depth }]]),
      };
    },
  };
}
