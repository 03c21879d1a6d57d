import type { Random } from "./random";

/** Past this many terms, the sum's tail is taken as an integral. */
const EXACT_ZETA_TERMS = 10_000;

function zeta(count: number, theta: number): number {
  const exact = Math.min(count, EXACT_ZETA_TERMS);
  let sum = 0;
  for (let rank = 1; rank <= exact; rank++) sum += rank ** -theta;
  return sum + ((count + 0.5) ** (1 - theta) - (exact + 0.5) ** (1 - theta)) / (1 - theta);
}

/** Zipf's law by the method of Gray et al. (SIGMOD 1994), as fio and YCSB have it. Rank 0 is the likeliest. */
export function zipfRanks(count: number, theta: number, random: Random): () => number {
  const total = zeta(count, theta);
  const firstTwo = 1 + 2 ** -theta;
  const eta = (1 - (2 / count) ** (1 - theta)) / (1 - firstTwo / total);
  return () => {
    const draw = random.fraction();
    if (draw * total < 1) return 0;
    if (draw * total < firstTwo || count <= 2) return Math.min(1, count - 1);
    return Math.min(count - 1, Math.floor(count * (eta * draw - eta + 1) ** (1 / (1 - theta))));
  };
}

export function exponential(random: Random): number {
  return -Math.log(1 - random.fraction());
}

export function normal(random: Random): number {
  return Math.sqrt(2 * exponential(random)) * Math.cos(2 * Math.PI * random.fraction());
}

/** With scale 1, by Marsaglia and Tsang's method. */
export function gamma(random: Random, shape: number): number {
  if (shape < 1) return gamma(random, shape + 1) * random.fraction() ** (1 / shape);
  const base = shape - 1 / 3;
  for (;;) {
    const deviate = normal(random);
    const cube = (1 + deviate / Math.sqrt(9 * base)) ** 3;
    if (cube > 0 && -exponential(random) < deviate ** 2 / 2 + base * (1 - cube + Math.log(cube)))
      return base * cube;
  }
}

/** The chance that a standard normal value is above `z`, good to a part in ten million (Numerical Recipes' erfc fit). */
export function normalTail(z: number): number {
  const x = Math.abs(z) / Math.SQRT2;
  const t = 1 / (1 + x / 2);
  let series = 0;
  for (const coefficient of ERFC_COEFFICIENTS) series = series * t + coefficient;
  const tail = (t / 2) * Math.exp(series - x * x);
  return z >= 0 ? tail : 1 - tail;
}

const ERFC_COEFFICIENTS = [
  0.17087277, -0.82215223, 1.48851587, -1.13520398, 0.27886807, -0.18628806, 0.09678418, 0.37409196,
  1.00002368, -1.26551223,
];
