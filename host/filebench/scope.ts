import { InputError, printable, quote } from "../../sim/errors";
import type { Attributes, Value } from "./parser";
import { builtInDraw, customDraw, type Draw } from "./random-variables";

const MAX_INDIRECTIONS = 32;
const RANDOM_NUMBERS = ["min", "max", "round", "mean", "gamma"];
const RANDOM_WORDS = ["name", "type", "parameters", "randtable", "seed", "randsrc"];

function refuse({ token }: Value, cause: string): never {
  throw new InputError(`${token.place}: ${quote(token.text)} ${cause}.`);
}

export function literal(text: string): number | undefined {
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
    readonly notices: Set<string>,
    private readonly outer?: Scope,
  ) {}

  text(value: Value): string {
    const [found] = this.resolve(value);
    return found.kind === "word" ? found.token.text.toLowerCase() : refuse(value, "is not a name");
  }

  /** For attributes that a model could always leave without a value. */
  textIfSet(value: Value): string | undefined {
    if (this.isVariable(value) && this.find(value) === undefined) return undefined;
    return this.resolve(value)[0].token.text.toLowerCase();
  }

  isOff(value: Value): boolean {
    return literal(this.textIfSet(value) ?? "0") === 0;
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

  /** A random variable's draws keep their fractions. */
  draw(value: Value): Draw {
    const [found, scope] = this.resolve(value);
    if (found.kind !== "random") {
      const number = this.constant(value);
      return () => number;
    }
    const { attributes, token } = found;
    const note = (text: string): void => void this.notices.add(`${token.place}: ${text}`);
    const numbers: Record<string, number> = {};
    for (const [name, given] of attributes) {
      if (RANDOM_NUMBERS.includes(name)) numbers[name] = scope.constant(given);
      else if (!RANDOM_WORDS.includes(name))
        note(`passed over ${printable(name)}, which Filebench would refuse.`);
    }
    const [type, table] = [attributes.get("type"), attributes.get("randtable")];
    return (token.text.toLowerCase() === "cvar" ? customDraw : builtInDraw)({
      type: type && scope.text(type),
      numbers,
      parameters: attributes.has("parameters")
        ? scope.text(attributes.get("parameters") as Value)
        : "",
      table:
        table?.kind === "table"
          ? table.rows.map((row) => row.map((cell) => scope.constant(cell)))
          : undefined,
      note,
      refuse: (cause) => refuse(found, cause),
    });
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
