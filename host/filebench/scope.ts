import { exponential, gamma, normal } from "../../sim/distributions";
import { InputError, quote } from "../../sim/errors";
import type { Random } from "../../sim/random";
import type { Attributes, Value } from "./parser";

const MAX_INDIRECTIONS = 32;
/** For a random variable that gives none, such as one that only indexes files. */
const DEFAULT_MEAN = 1000;

/** A number, which may be a fresh one each time. */
export type Draw = (random: Random) => number;

type Parameter = (name: string, initial: number) => number;

/** Filebench's custom variables, with their defaults. */
const CUSTOM: Readonly<Record<string, (get: Parameter, random: Random) => number>> = {
  uniform: (get, random) =>
    get("lower", 0) + random.fraction() * (get("upper", 1) - get("lower", 0)),
  normal: (get, random) => get("mean", 0) + get("sigma", 1) * normal(random),
  lognormal: (get, random) => get("scale", 1) * Math.exp(get("shape", 1) * normal(random)),
  exponential: (get, random) => get("mean", 1) * exponential(random),
  erlang: (get, random) => gamma(random, get("shape", 1) || 1) / get("rate", 1),
  gamma: (get, random) =>
    (gamma(random, get("gamma", 1.5) || 1) * get("mean", 4096)) / get("gamma", 1.5),
  weibull: (get, random) => get("scale", 1) * exponential(random) ** (1 / get("shape", 1)),
  triangular: (get, random) => {
    const [lower, upper, mode, draw] = [
      get("lower", 0),
      get("upper", 1),
      get("mode", 0.5),
      random.fraction(),
    ];
    if (draw < (mode - lower) / (upper - lower))
      return lower + Math.sqrt(draw * (upper - lower) * (mode - lower));
    return upper - Math.sqrt((1 - draw) * (upper - lower) * (upper - mode));
  },
};

function refuse({ token }: Value, cause: string): never {
  throw new InputError(`${token.place}: ${quote(token.text)} ${cause}.`);
}

function literal(text: string): number | undefined {
  if (/^(true|false)$/i.test(text)) return Number(/^t/i.test(text));
  const match = /^(\d+(?:\.\d+)?)([kmgt])?b?$/i.exec(text);
  const value =
    match === null
      ? NaN
      : Number(match[1]) *
        1024 ** (match[2] === undefined ? 0 : "kmgt".indexOf(match[2].toLowerCase()) + 1);
  return value <= Number.MAX_SAFE_INTEGER ? value : undefined;
}

/** Variables: a model's, or a composite flowop's arguments over those of its caller. */
export class Scope {
  constructor(
    private readonly variables: Attributes,
    private readonly outer?: Scope,
  ) {}

  text(value: Value): string {
    const [found] = this.resolve(value);
    return found.kind === "word" ? found.token.text.toLowerCase() : refuse(value, "is not a name");
  }

  /** An unset variable is false. */
  flag(value: Value | undefined): boolean {
    if (value === undefined || (this.isVariable(value) && this.find(value) === undefined))
      return false;
    return this.constant(value) !== 0;
  }

  constant(value: Value, depth = 0): number {
    if (depth > MAX_INDIRECTIONS) refuse(value, "is defined in terms of itself. Give it a value");
    const [found, scope] = this.resolve(value);
    if (found.kind === "arithmetic") {
      const [left, right] = [
        scope.constant(found.left, depth + 8),
        scope.constant(found.right, depth + 8),
      ];
      const result =
        { "+": left + right, "-": left - right, "*": left * right }[found.token.text] ??
        Math.floor(left / right);
      return result >= 0 && result <= Number.MAX_SAFE_INTEGER
        ? result
        : refuse(found, "gives a number out of range");
    }
    if (found.kind !== "word") refuse(value, "must be a fixed number here");
    return (
      literal(found.token.text) ?? refuse(found, "is not a number. Write one such as 16 or 128k")
    );
  }

  draw(value: Value): Draw {
    const [found, scope] = this.resolve(value);
    if (found.kind !== "random") {
      const number = Math.floor(this.constant(value));
      return () => number;
    }
    const get: Parameter = (name, initial) => {
      const given = found.attributes.get(name);
      return given === undefined ? initial : scope.constant(given);
    };
    const typeValue = found.attributes.get("type");
    const type = typeValue === undefined ? "uniform" : scope.text(typeValue);
    const raw =
      found.token.text.toLowerCase() === "cvar"
        ? scope.custom(found, type)
        : scope.builtIn(found, type, get);
    const [least, most, step] = [get("min", 0), get("max", 2 ** 50), get("round", 1) || 1];
    return (random) =>
      Math.max(least, Math.min(most, Math.round((raw(random) || 0) / step) * step));
  }

  private custom(found: Value & { kind: "random" }, type: string): Draw {
    const name = type.replace(/^cvar-/, "");
    if (!Object.hasOwn(CUSTOM, name))
      refuse(found, `has an unknown type. Use cvar- and one of ${Object.keys(CUSTOM).join(", ")}`);
    const pairs = (found.attributes.get("parameters")?.token.text ?? "")
      .split(";")
      .filter(Boolean)
      .map((pair) => pair.split(":"));
    const given = new Map(
      pairs.map(([key, text = ""]) => [
        key.toLowerCase(),
        literal(text) ?? refuse(found, `has a parameter ${quote(key)} that is not a number`),
      ]),
    );
    const get: Parameter = (key, initial) => given.get(key) ?? initial;
    return (random) => CUSTOM[name](get, random);
  }

  private builtIn(found: Value & { kind: "random" }, type: string, get: Parameter): Draw {
    const least = get("min", 0);
    const spread = get("mean", least + DEFAULT_MEAN) - least;
    // Its gamma is given in thousandths.
    const shape = get("gamma", 1500) / 1000 || 1;
    if (type === "uniform") return (random) => least + 2 * spread * random.fraction();
    if (type === "gamma") return (random) => least + (gamma(random, shape) * spread) / shape;
    const table = found.attributes.get("randtable");
    const rows =
      table?.kind === "table"
        ? table.rows.map((row) => row.map((cell) => this.constant(cell)))
        : [];
    if (type !== "tabular" || rows.length === 0 || rows.some((row) => row.length !== 3)) {
      refuse(
        found,
        "must be uniform, gamma, or tabular with randtable rows of {percent, least, most}",
      );
    }
    const total = rows.reduce((sum, [percent]) => sum + percent, 0);
    return (random) => {
      let draw = random.fraction() * total;
      const [, from, to] = rows.find(([percent]) => (draw -= percent) < 0) ?? rows[0];
      return from + random.fraction() * (to - from);
    };
  }

  private isVariable({ kind, token }: Value): boolean {
    return kind === "word" && token.text.startsWith("$");
  }

  /** An argument is written by the caller, so it is read in the caller's scope. */
  private find(variable: Value): [Value, Scope] | undefined {
    const value = this.variables.get(variable.token.text.toLowerCase());
    return value === undefined ? this.outer?.find(variable) : [value, this.outer ?? this];
  }

  private resolve(value: Value, depth = 0): [Value, Scope] {
    if (!this.isVariable(value)) return [value, this];
    if (depth > MAX_INDIRECTIONS) refuse(value, "is defined in terms of itself. Give it a value");
    const [next, scope] =
      this.find(value) ?? refuse(value, "is never set. Set it in the model, or with --var");
    return scope.resolve(next, depth + 1);
  }
}
