import { zipfRanks } from "../../sim/distributions";
import { InputError, quote } from "../../sim/errors";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import { type Extent, parseExtent, parseInteger } from "./values";

export interface Zone {
  readonly percent: number;
  readonly extent: Extent;
}

export type Distribution =
  | { readonly kind: "random" }
  | {
      readonly kind: "zipf" | "pareto" | "normal";
      readonly shape: number;
      readonly centre: number | undefined;
    }
  | { readonly kind: "sequence"; readonly blocks: readonly number[] }
  /** By direction: read, write, trim. */
  | { readonly kind: "zoned"; readonly zones: readonly (readonly Zone[])[] };

/** Shares that are left blank divide what the others leave of 100. */
export function fillPercents(given: readonly (number | undefined)[]): number[] {
  const total = given.reduce<number>((sum, percent) => sum + (percent ?? 0), 0);
  const blanks = given.filter((percent) => percent === undefined).length;
  if (!(total <= 100) || (total === 0 && blanks === 0))
    throw new InputError("its percentages must add up to between 1 and 100.");
  return given.map((percent) => percent ?? (100 - total) / blanks);
}

/** "a/b:c/d" as pairs of texts. */
export function splitPairs(text: string): [string, string][] {
  return text.split(":").map((pair) => [...pair.split("/"), ""].slice(0, 2) as [string, string]);
}

export function percentOrBlank(text: string): number | undefined {
  if (text === "") return undefined;
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InputError(`${quote(text)} is not a percentage.`);
}

function parseZones(text: string, isAbsolute: boolean, kbBase: number): Zone[] {
  const pairs = splitPairs(text);
  const percents = fillPercents(pairs.map(([percent]) => percentOrBlank(percent)));
  const extents = isAbsolute
    ? pairs.map(([, size]) => parseExtent(size, kbBase, 100))
    : fillPercents(pairs.map(([, size]) => percentOrBlank(size))).map((percent) => ({
        share: percent / 100,
      }));
  return percents.map((percent, index) => ({ percent, extent: extents[index] }));
}

export function parseDistribution(text: string, kbBase: number): Distribution {
  const [name, ...rest] = text.toLowerCase().split(":");
  if (name === "random") return { kind: name };
  if (name === "sequence")
    return {
      kind: name,
      blocks: rest
        .join()
        .split(",")
        .map((block) => parseInteger(block.trim(), kbBase)),
    };
  if (name === "zoned" || name === "zoned_abs") {
    const parts = rest.join(":").split(",");
    const zones = [0, 1, 2].map((op) =>
      parseZones(parts[Math.min(op, parts.length - 1)], name === "zoned_abs", kbBase),
    );
    return { kind: "zoned", zones };
  }
  if (name !== "zipf" && name !== "pareto" && name !== "normal") {
    throw new InputError(
      `${quote(name)} is not one of random, zipf, pareto, normal, zoned, zoned_abs, sequence.`,
    );
  }
  const shape =
    rest[0] === undefined ? { zipf: 1.1, pareto: 0.2, normal: 0 }[name] : Number(rest[0]);
  const centre = rest[1] === undefined ? undefined : Number(rest[1]);
  const isSound = {
    zipf: shape > 0 && shape !== 1 && shape <= 20,
    pareto: shape > 0 && shape < 1,
    normal: shape >= 0 && shape < 100,
  }[name];
  if (isSound && (centre === undefined || (centre >= 0 && centre <= 1)))
    return { kind: name, shape, centre };
  throw new InputError(
    "zipf takes over 0 to 20 but not 1, pareto between 0 and 1, normal under 100; a centre is 0 to 1.",
  );
}

/** Ranks from 0, the likeliest; for normal, places round the middle. */
function ranksOf(
  kind: "zipf" | "pareto" | "normal",
  shape: number,
  blocks: number,
  random: Random,
): () => number {
  if (kind === "zipf") return zipfRanks(blocks, shape, random);
  const power = Math.log(shape) / Math.log(1 - shape);
  if (kind === "pareto") return () => Math.floor((blocks - 1) * random.fraction() ** power);
  // fio's bell is the mean of twelve uniform draws, blurred by a uniform deviation.
  return () => {
    let share = 0;
    for (let draw = 0; draw < 12; draw++) share += random.fraction() / 12;
    const blurred = share + (Math.min(shape, 50) / 100) * (random.fraction() - 0.5);
    return Math.floor(Math.min(Math.max(blurred, 0), 1) * (blocks - 1));
  };
}

/** Draws block numbers for a skewed distribution. As in fio, hot blocks are scattered, and a centre only shifts them. */
export function skewedBlocks(
  distribution: Exclude<Distribution, { kind: "random" | "sequence" }>,
  { blocks, blockBytes, scale }: { blocks: number; blockBytes: number; scale: number },
  random: Random,
): (op: number) => number {
  if (distribution.kind === "zoned") {
    const blocksIn = (extent: Extent): number =>
      "bytes" in extent ? extent.bytes / blockBytes : extent.share * blocks;
    return (op) => {
      const zones = distribution.zones[op];
      let [draw, start, index] = [
        random.fraction() * zones.reduce((sum, zone) => sum + zone.percent, 0),
        0,
        0,
      ];
      for (; index < zones.length - 1 && draw >= zones[index].percent; index++) {
        draw -= zones[index].percent;
        start += blocksIn(zones[index].extent);
      }
      return Math.floor(start + random.fraction() * blocksIn(zones[index].extent)) % blocks;
    };
  }
  const { kind, shape, centre } = distribution;
  const rank = ranksOf(kind, shape, Math.floor(blocks * scale), random);
  const shift = Math.floor(blocks * (centre ?? 0));
  const scatter = new Permutation(blocks, random);
  return () => (scatter.at(Math.floor(rank() / scale)) + shift) % blocks;
}
