import { InputError, quote } from "../../sim/errors";
import { parseInteger } from "./values";

/** fio asks the machine. These are fixed, so that a job gives the same report everywhere. */
const KEYWORDS = { $pagesize: 4096, $ncpus: 4, $mb_memory: 16384 } as const;

const OPERATIONS: Readonly<Record<string, [rank: number, (a: number, b: number) => number]>> = {
  "+": [1, (a, b) => a + b],
  "-": [1, (a, b) => a - b],
  "*": [2, (a, b) => a * b],
  "/": [2, (a, b) => Math.trunc(a / b)],
  "%": [2, (a, b) => a % b],
  "^": [3, (a, b) => a ** b],
};
const MAX_TOKENS = 200;

function evaluate(text: string): number {
  const tokens = text.match(/\w+|\S/g) ?? [];
  const fault = new InputError(
    `cannot work out ${quote(text)}. Use whole numbers with + - * / % ^ and brackets.`,
  );
  const operand = (): number => {
    const token = tokens.shift() ?? "";
    if (/^\d/.test(token)) return parseInteger(token, 1024);
    const value = token === "(" ? expression(1) : NaN;
    if (tokens.shift() !== ")") throw fault;
    return value;
  };
  const expression = (leastRank: number): number => {
    let value = operand();
    while (
      Object.hasOwn(OPERATIONS, tokens[0] ?? "") &&
      OPERATIONS[tokens[0] ?? ""][0] >= leastRank
    ) {
      const [rank, apply] = OPERATIONS[tokens.shift() as string];
      value = apply(value, expression(rank + 1));
    }
    return value;
  };
  const value = tokens.length > MAX_TOKENS ? NaN : expression(1);
  if (tokens.length > 0 || !Number.isSafeInteger(value)) throw fault;
  return value;
}

/**
 * Fills in environment variables and fio's keywords, and works out sums. Each keyword met is added to `assumed`.
 * A file's name is only compared with others, so with `keepsUnset` its variables need not be set.
 */
export function expandValue(text: string, assumed: Set<string>, keepsUnset: boolean): string {
  const withVariables = text.replace(/\$\{(\w+)\}/g, (variable, name: string) => {
    const value = process.env[name];
    if (value !== undefined) return value.trim();
    if (keepsUnset) return variable;
    throw new InputError(
      `the environment variable ${name} is not set. Set it, or write the value in.`,
    );
  });
  const expanded = withVariables.replace(/\$(pagesize|ncpus|mb_memory)/g, (keyword) => {
    const value = KEYWORDS[keyword as keyof typeof KEYWORDS];
    assumed.add(`${keyword} to be ${value}`);
    return String(value);
  });
  const isSum =
    /^\(.*\)$/.test(expanded) ||
    (expanded !== withVariables && /^[\d\s()]+[-+*/][-+*/\w\s()]+$/.test(expanded));
  return isSum ? String(evaluate(expanded)) : expanded;
}
