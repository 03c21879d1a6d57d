// A search's answer in sentences, made from its figures.
import { printable } from "../../sim/errors";
import type { Gain, Purchase, TuneReport } from "./types";

/** A gain this near to 1 is within the excerpts' noise. */
const LEAST_GAIN = 1.02;
const LEAST_COST_SHARE = 0.0005;
const LEAST_HELD_OUT_GAIN = 0.9;

export function formatShare(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

function describeGain({ latency, throughput }: Omit<Gain, "name">): string {
  const clause = (what: string, gain: number, [better, worse]: string[]): string[] => {
    const size = Math.max(gain, 1 / gain);
    return size < LEAST_GAIN
      ? []
      : [`${what} ${size.toFixed(2)} times ${gain > 1 ? better : worse}`];
  };
  const clauses = [
    ...clause("mean latency", latency, ["lower", "higher"]),
    ...clause("throughput", throughput, ["higher", "lower"]),
  ];
  return clauses.length === 0 ? "makes no difference" : `makes ${clauses.join(" and ")}`;
}

export function findingOf(report: TuneReport): string {
  const { workload, best, heldOut, load, latencyAtOwnPace, sameCost } = report;
  if (best.changes.length === 0) return "No drive that was tried beat the starting one.";
  const pace = load === undefined ? "at its own pace" : `at ${formatShare(load)} load`;
  return [
    `On a part of ${workload} that the search never saw, ${pace}, the best drive ${describeGain(heldOut.target)}, for ${best.cost.toFixed(2)} times the cost.`,
    ...(latencyAtOwnPace === undefined
      ? []
      : [
          `At the workload's own pace it ${describeGain({ latency: latencyAtOwnPace, throughput: 1 })}.`,
        ]),
    ...(sameCost === undefined
      ? []
      : [
          `The best at no added cost ${describeGain(sameCost.heldOut.target)}${sameCost.heldOut.grade < 0 ? ", so at that cost keep the starting drive" : ""}.`,
        ]),
  ].join(" ");
}

/** The one that buys most is first. */
export function describePurchases({ purchases }: TuneReport): string[] {
  const worthOf = ({ latency = 1, throughput = 1 }: Purchase): number => latency * throughput;
  return purchases
    .toSorted((a, b) => worthOf(b) - worthOf(a))
    .map(({ name, from, to, addedCost, latency, throughput }) => {
      const effect =
        latency === undefined || throughput === undefined
          ? "is needed by the other changes"
          : describeGain({ latency, throughput });
      const size = formatShare(Math.abs(addedCost));
      const price =
        Math.abs(addedCost) < LEAST_COST_SHARE
          ? `costs ${addedCost === 0 ? "" : "next to "}nothing`
          : addedCost > 0
            ? `adds ${size} to the cost`
            : `saves ${size} of the cost`;
      return printable(`Changing ${name} from ${from} to ${to} ${effect}, and ${price}.`);
    });
}

/** Why the answer may not hold on the real drive. */
export function doubtsOf({ purchases, heldOut }: TuneReport): string[] {
  const hasLessDram = purchases.some(
    ({ name, addedCost }) => /^(dram\.dataSize|map\.cacheSize)$/.test(name) && addedCost < 0,
  );
  const harmed = [heldOut.target, ...heldOut.others].filter(
    ({ latency, throughput }) => Math.min(latency, throughput) < LEAST_HELD_OUT_GAIN,
  );
  return [
    ...(hasLessDram
      ? [
          "The best drive has less DRAM. Excerpts cannot show the hits that a cache gets over minutes, so run it on the whole workload.",
        ]
      : []),
    ...harmed.map((gain) =>
      printable(`On its held-out part, for ${gain.name} the best drive ${describeGain(gain)}.`),
    ),
  ];
}
