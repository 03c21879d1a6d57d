import { exponential, gamma, normal } from "../../sim/distributions";
import { printable } from "../../sim/errors";
import type { Random } from "../../sim/random";

/** A number, which may be a fresh one each time. */
export type Draw = (random: Random) => number;

type Numbers = Readonly<Record<string, number>>;

/** A `randvar` or `cvar`, with its numbers resolved. */
export interface RandomVariable {
  readonly type: string | undefined;
  readonly numbers: Partial<Numbers>;
  readonly parameters: string;
  readonly table: readonly (readonly number[])[] | undefined;
  note(text: string): void;
  refuse(cause: string): never;
}

/** Filebench's custom variables: their defaults, and a draw. */
const CUSTOM: Readonly<Record<string, [Numbers, (given: Numbers, random: Random) => number]>> = {
  uniform: [
    { lower: 0, upper: 1 },
    ({ lower, upper }, random) => lower + random.fraction() * (upper - lower),
  ],
  normal: [{ mean: 0, sigma: 1 }, ({ mean, sigma }, random) => mean + sigma * normal(random)],
  // Its scale is the mean of the logarithm.
  lognormal: [
    { shape: 1, scale: 1 },
    ({ shape, scale }, random) => Math.exp(scale + shape * normal(random)),
  ],
  exponential: [{ mean: 1 }, ({ mean }, random) => mean * exponential(random)],
  // Its rate is really the mean.
  erlang: [
    { shape: 1, rate: 1 },
    ({ shape, rate }, random) => withMean(random, Math.max(1, Math.floor(shape)), rate),
  ],
  gamma: [{ mean: 4096, gamma: 1.5 }, (given, random) => withMean(random, given.gamma, given.mean)],
  weibull: [
    { shape: 1, scale: 1 },
    ({ shape, scale }, random) => scale * exponential(random) ** (1 / shape),
  ],
  triangular: [
    { lower: 0, upper: 1, mode: 0.5 },
    ({ lower, upper, mode }, random) => {
      const draw = random.fraction();
      if (draw < (mode - lower) / (upper - lower))
        return lower + Math.sqrt(draw * (upper - lower) * (mode - lower));
      return upper - Math.sqrt((1 - draw) * (upper - lower) * (upper - mode));
    },
  ],
};

function withMean(random: Random, shape: number, mean: number): number {
  return shape > 0 ? (gamma(random, shape) * mean) / shape : mean * exponential(random);
}

function bounded(raw: Draw, least: number, { max = 2 ** 50, round = 0 }: Partial<Numbers>): Draw {
  return (random) => {
    const value = raw(random) || 0;
    return Math.max(least, Math.min(max, round === 0 ? value : Math.round(value / round) * round));
  };
}

export function customDraw(variable: RandomVariable): Draw {
  const name = (variable.type ?? "uniform").replace(/^cvar-/, "");
  if (!Object.hasOwn(CUSTOM, name))
    variable.refuse(`has an unknown type. Use cvar- and one of ${Object.keys(CUSTOM).join(", ")}`);
  const [defaults, draw] = CUSTOM[name];
  const given = { ...defaults };
  for (const pair of variable.parameters.split(";").filter(Boolean)) {
    const [key, text = ""] = pair.toLowerCase().split(":");
    const value = parseFloat(text);
    if (!Number.isFinite(value)) variable.refuse(`has no number in ${printable(pair)}`);
    if (!Object.hasOwn(defaults, key)) {
      variable.note(`passed over ${printable(pair)}, which Filebench would refuse.`);
      continue;
    }
    if (value !== Number(text))
      variable.note(`${printable(pair)} is ${value}, as Filebench reads no units in parameters.`);
    given[key] = value;
  }
  return bounded((random) => draw(given, random), variable.numbers.min ?? 0, variable.numbers);
}

/** Filebench stretches a table so that it starts at `min`, and has its `mean` or else its own. */
function tableDraw(variable: RandomVariable): Draw {
  const { table = [], numbers } = variable;
  const total = table.reduce((sum, [percent]) => sum + percent, 0);
  if (total === 0 || table.some((row) => row.length !== 3))
    variable.refuse(
      "must be uniform, gamma, or tabular with randtable rows of {percent, least, most}",
    );
  if (total !== 100)
    variable.note(`its table's ${total}% are taken as the whole. Filebench needs 100%.`);
  const least = numbers.min ?? 0;
  const tableLeast = Math.min(...table.map(([, from]) => from));
  const tableMean =
    table.reduce((sum, [percent, from, to]) => sum + percent * (from + to), 0) / (2 * total);
  const stretch =
    tableMean === tableLeast ? 0 : ((numbers.mean || tableMean) - least) / (tableMean - tableLeast);
  if (least !== tableLeast)
    variable.note(
      `as in Filebench, its table is stretched to start at ${least}. Add min=${tableLeast} to keep it.`,
    );
  return (random) => {
    let draw = random.fraction() * total;
    const [, from, to] = table.find(([percent]) => (draw -= percent) < 0) ?? table[0];
    return least + (from + random.fraction() * (to - from) - tableLeast) * stretch;
  };
}

/** Unlike a cvar, a randvar may be rounded to below its `min`. */
export function builtInDraw(variable: RandomVariable): Draw {
  const { type = "gamma", numbers, table } = variable;
  if (table !== undefined || (type !== "gamma" && type !== "uniform"))
    return bounded(tableDraw(variable), 0, numbers);
  // Its gamma is given in thousandths, and stands in for a missing mean.
  const shape = (numbers.gamma ?? 1500) / 1000;
  const { min = 0, mean = type === "gamma" ? shape : 0 } = numbers;
  const raw: Draw =
    type === "gamma"
      ? (random): number => min + withMean(random, shape, mean - min)
      : (random): number => min + 2 * (mean - min) * random.fraction();
  return bounded(raw, 0, numbers);
}
