import { Random } from "../../sim/random";
import { fileWith } from "./files";

/** A synthetic log, with the rows that lie in its slow periods. */
export function periodicLog(requests = 6000, slowdown = 10) {
  const random = new Random(1, "log");
  const truth = Array.from({ length: requests }, (_, row) => Number(row % 200 >= 170));
  const rows = truth.map((isSlow, row) => {
    const latencyNs = Math.round((isSlow ? slowdown : 1) * (80_000 + 10_000 * random.fraction()));
    return `${row * 1e6},${latencyNs},4096,read`;
  });
  return { truth, path: fileWith("log.csv", `arrivalNs,latencyNs,bytes,op\n${rows.join("\n")}\n`) };
}
