import { type Recording, sliceRecording } from "../../host/traces/recording";
import { sumOf } from "../../ml/statistics";
import { Random } from "../../sim/random";
import { KiB, NS_PER_US } from "../../sim/units";
import { drawExcerpt, MIXED_TRACES, shuffled, writeExcerpt } from "../real-traces";

const HEAVY_REQUESTS = 12_000;
/** The heavy trace's mean load is drawn from this range, and the light one gets a quarter of it. */
const LOADS = { least: 0.1, most: 0.4 };
const LIGHT_SHARE = 0.25;
const PAGE_BYTES = 8 * KiB;
/** An estimate of the whole drive's time for a page of `ls2088a`, read and written, with GC. */
const PAGE_NS = [(100 * NS_PER_US) / 32, (4 * 1300 * NS_PER_US) / 64];

function costsNs({ bytes, areWrites }: Recording): number[] {
  return bytes.map((size, row) =>
    areWrites[row] === 1
      ? (size / PAGE_BYTES) * PAGE_NS[1]
      : Math.ceil(size / PAGE_BYTES) * PAGE_NS[0],
  );
}

/** For how long the excerpt must last to put that mean load on a drive. */
export function lengthAtLoadNs(excerpt: Recording, load: number): number {
  return sumOf(costsNs(excerpt)) / load;
}

/** Excerpts of two real traces that last equally long. Only their pace is changed. */
export function drawPair(seed: number, loadFactor = 1): string[] {
  const random = new Random(seed, "pair");
  const [heavyName, lightName] = shuffled(MIXED_TRACES, random);
  const heavy = drawExcerpt(heavyName, HEAVY_REQUESTS, random);
  if (heavy.areWrites.filter((isWrite) => isWrite === 0).length < 1000)
    return drawPair(seed + 1e6, loadFactor);
  const load = LOADS.least + (LOADS.most - LOADS.least) * random.fraction();
  const lengthNs = lengthAtLoadNs(heavy, load);
  const longest = drawExcerpt(lightName, HEAVY_REQUESTS, random);
  let leftNs = LIGHT_SHARE * load * lengthNs;
  const count = costsNs(longest).filter((costNs) => (leftNs -= costNs) > 0).length;
  return [
    writeExcerpt(heavyName, heavy, lengthNs / loadFactor),
    writeExcerpt(lightName, sliceRecording(longest, 0, Math.max(2, count)), lengthNs / loadFactor),
  ];
}
