import { inspect } from "node:util";
import { InputError, printable, quote } from "../../sim/errors";
import { didYouMean } from "../../sim/suggest";
import { describeThrown, type UserCode } from "./user-code";

/** A value that passes `test` is right, and `wanted` says so in words. */
export interface Rule {
  readonly wanted: string;
  test(value: unknown): boolean;
}

export function wholeNumber(min: number, max: number): Rule {
  return {
    wanted: `a whole number from ${min} to ${max}`,
    test: (value) =>
      Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  };
}

export function oneOf(...choices: unknown[]): Rule {
  return {
    wanted: choices.map(show).join(" or "),
    test: (value) => choices.includes(value),
  };
}

export function orNothing({ wanted, test }: Rule): Rule {
  return { wanted: `${wanted}, or nothing`, test: (value) => value === undefined || test(value) };
}

export const OBJECT: Rule = {
  wanted: "an object",
  test: (value) =>
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof Promise),
};
export const LIST: Rule = { wanted: "a list", test: Array.isArray };
export const FUNCTION: Rule = {
  wanted: "a function",
  test: (value) => typeof value === "function",
};
export const BYTES: Rule = { wanted: "a Uint8Array", test: (value) => value instanceof Uint8Array };
export const NAME: Rule = {
  wanted: "a name",
  test: (value) => typeof value === "string" && /^\S(.{0,98}\S)?$/.test(value),
};

function show(value: unknown): string {
  return printable(
    inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 4, maxStringLength: 40 }),
  );
}

/** Stands between the firmware and one of a user's objects, and blames its faults on it by name and line. */
export class Guard<Subject extends object> {
  private readonly label: string;

  constructor(
    private readonly code: UserCode,
    kind: string,
    private readonly subject: Subject,
  ) {
    this.label = kind;
    if (!OBJECT.test(subject)) {
      throw new InputError(`${code.place}: the ${kind} is ${show(subject)}. It must be an object.`);
    }
    const { name } = subject as { name?: unknown };
    if (typeof name === "string") this.label = `${kind} ${quote(name)}`;
  }

  /** Checks the fields that have rules. Any other must be the object's own business, and not a near miss. */
  checkFields(rules: Readonly<Record<string, Rule>>, allowsOthers = true): void {
    const fields = this.subject as Record<string, unknown>;
    const absent = Object.keys(rules).filter((key) => fields[key] === undefined);
    for (const key of Object.keys(fields).filter((name) => !Object.hasOwn(rules, name))) {
      if (allowsOthers && !absent.some((name) => name.toLowerCase() === key.toLowerCase())) {
        if (!this.mentions(key))
          this.code.notices.push(
            this.fault(
              key,
              `has ${quote(key)}, which nandlab does not read.${didYouMean(key, absent)}`,
            ).message,
          );
        continue;
      }
      throw this.fault(
        key,
        `has no use for ${quote(key)}.${didYouMean(key, absent)} It takes ${Object.keys(rules).join(", ")}.`,
      );
    }
    const landmark = Object.keys(rules)
      .map((key) => fields[key])
      .find(FUNCTION.test);
    for (const [key, rule] of Object.entries(rules))
      this.checkValue(key, fields[key], rule, landmark ?? key);
  }

  checkValue(key: string, value: unknown, rule: Rule, landmark: unknown = key): void {
    if (rule.test(value)) return;
    const found = value === undefined ? `has no ${key}` : `has ${printable(key)} ${show(value)}`;
    throw this.fault(landmark, `${found}. It must be ${rule.wanted}.`);
  }

  /** The method, as a function that throws nothing but InputErrors. */
  method<Key extends keyof Subject & string>(key: Key, rule: Rule): Subject[Key] {
    const method = this.subject[key] as (...args: unknown[]) => unknown;
    const guarded = (first: unknown, second: unknown, third: unknown): unknown => {
      let answer: unknown;
      try {
        answer = method.call(this.subject, first, second, third);
      } catch (thrown) {
        const place = this.code.placeOfThrow(thrown) ?? this.code.placeOf(method);
        throw new InputError(
          `${place}: the ${this.label} threw in ${key}: ${describeThrown(thrown)}`,
        );
      }
      if (!rule.test(answer)) throw this.wrongAnswer(key, answer, rule.wanted);
      return answer;
    };
    return guarded as Subject[Key];
  }

  wrongAnswer(key: keyof Subject & string, answer: unknown, wanted: string): InputError {
    // Its rejection would otherwise end the process with a stack trace.
    if (answer instanceof Promise) answer.catch(() => {});
    return this.fault(
      this.subject[key],
      `answered ${show(answer)} from ${key}. It must answer ${wanted}.`,
    );
  }

  /** Whether any of its own methods speaks of the field, which is then its state. */
  private mentions(key: string): boolean {
    const { subject } = this;
    const others = Object.entries(subject).flatMap(([name, value]) =>
      name === key ? [] : [value],
    );
    const code = [...others, subject.constructor].filter(FUNCTION.test).join();
    return code.split(/[^\w$]+/).includes(key);
  }

  /** `landmark` is a function, or a piece of text, on the line to blame. */
  fault(landmark: unknown, what: string): InputError {
    return new InputError(`${this.code.placeOf(landmark)}: the ${this.label} ${what}`);
  }
}

export const CYCLES: Rule = {
  wanted: "the core cycles that it costs, from 0 to 1e9",
  test: (value) => typeof value === "number" && value >= 0 && value <= 1e9,
};

export const POLICY = { name: NAME, cycles: CYCLES };
