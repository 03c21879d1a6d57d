// Sorts results by what they show of a drive, and sets some aside.
import { sumOf } from "../../ml/statistics";
import type { MeasuredJob, Result } from "./results";
import { type Trial, trialOf } from "./trial-job";

const MOST_FITTED = { reads: 10, writes: 9, mixed: 12 };
const HELD_OUT_EVERY = 3;
/** Random writes over the whole drive that are slower than this share of its best have met GC. */
const MOST_STEADY_SPEED_SHARE = 0.7;

export type Kind = keyof typeof MOST_FITTED;

/** A result, with how it is to be run. */
export interface Case extends Result, Pick<Trial, "rates" | "depth" | "precondition"> {
  readonly kind: Kind;
}

function agesDrive({ spec, spanBytes, figures }: MeasuredJob, capacityBytes: number): boolean {
  const writes = figures.some(({ op }) => op !== "read");
  return writes && spec.mayWrite && spec.isRandom && spanBytes >= 0.9 * capacityBytes;
}

/** fio's results do not say what state the drive was in, so without `asked` its speeds must. */
export function casesOf(
  results: readonly Result[],
  capacityBytes: number,
  asked: Trial["precondition"] | undefined,
): Case[] {
  const cases = results.map((result): Case => {
    const { rates, depth } = trialOf(result, "fill", 1);
    const kind = rates.writes === 0 ? "reads" : rates.reads === 0 ? "writes" : "mixed";
    return { ...result, rates, depth, kind, precondition: "fill" };
  });
  const ageing = cases.filter(({ jobs }) =>
    jobs.some((job) => agesDrive(job, asked === undefined ? capacityBytes : 0)),
  );
  const bestOf = (some: readonly Case[]): number =>
    Math.max(0, ...some.map(({ rates }) => rates.writtenBytes));
  const othersBest = bestOf(cases.filter((one) => !ageing.includes(one)));
  const isSlow = othersBest === 0 || bestOf(ageing) < MOST_STEADY_SPEED_SHARE * othersBest;
  const precondition = asked ?? (isSlow ? "steady" : "fill");
  return cases.map((one) => (ageing.includes(one) ? { ...one, precondition } : one));
}

function rankOf({ rates, depth, precondition, jobs }: Case): number[] {
  const { reads, writes, readBytes, writtenBytes } = rates;
  const sizeOf = (bytes: number, requests: number): number =>
    requests === 0 ? 0 : Math.round(Math.log2(bytes / requests));
  const pace = sumOf(
    jobs.flatMap(({ spec }) => [...spec.bytesPerSecond, ...spec.requestsPerSecond]),
  );
  return [
    Number(precondition === "steady"),
    sizeOf(writtenBytes, writes),
    sizeOf(readBytes, reads),
    pace,
    depth,
  ];
}

/** Alike ones lie together, by rising depth. */
export function inOrder(cases: readonly Case[]): Case[] {
  const kinds = Object.keys(MOST_FITTED);
  const ranks = new Map(cases.map((one) => [one, [kinds.indexOf(one.kind), ...rankOf(one)]]));
  return cases.toSorted((a, b) => {
    const [own, other] = [ranks.get(a) ?? [], ranks.get(b) ?? []];
    return own.map((rank, index) => rank - other[index]).find((gap) => gap !== 0) ?? 0;
  });
}

/** That many, evenly from the first to the last. */
export function spreadOver<Item>(items: readonly Item[], count: number): Item[] {
  if (items.length <= count) return [...items];
  return Array.from(
    { length: count },
    (_, nth) => items[Math.round((nth * (items.length - 1)) / (count - 1))],
  );
}

/** Two in three of each kind, up to a limit. A repeat goes with the result that it repeats, or it would be no test. */
export function chooseFitted(cases: readonly Case[]): Case[] {
  const loadOf = ({ jobs }: Case): string =>
    jobs.map(({ options }) => options.split("\n").sort()).join("|");
  const chooseFrom = (own: readonly Case[], most: number): Case[] => {
    const loads = [...new Set(own.map(loadOf))];
    const kept = spreadOver(
      loads,
      Math.min(most, loads.length - Math.floor(loads.length / HELD_OUT_EVERY)),
    );
    return own.filter((one) => kept.includes(loadOf(one)));
  };
  const usable = inOrder(cases).filter(({ isGuessed }) => !isGuessed);
  // Writes under GC and without it show different things, so neither may be held out for the other.
  return Object.entries(MOST_FITTED).flatMap(([kind, most]) =>
    (["fill", "steady"] as const).flatMap((state) =>
      chooseFrom(
        usable.filter((one) => one.kind === kind && one.precondition === state),
        most,
      ),
    ),
  );
}
