import { InputError, quote } from "../sim/errors";
import { didYouMean } from "../sim/suggest";
import { figureAt, MAIN_FIGURES } from "./figure-paths";
import type { Assertion, Report } from "./report";

const TESTS: Readonly<Record<string, (value: number, limit: number) => boolean>> = {
  "<": (value, limit) => value < limit,
  "<=": (value, limit) => value <= limit,
  ">": (value, limit) => value > limit,
  ">=": (value, limit) => value >= limit,
  "=": (value, limit) => value === limit,
  "==": (value, limit) => value === limit,
  "!=": (value, limit) => value !== limit,
};
const FORM = /^\s*([\w.[\]]+)\s*([<>=!]=|[<>=])\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*$/i;
/** What is under these depends on the run, and can be checked only after it. */
const OPEN_SECTIONS =
  /^(tenants|phases|jobs|counters|customCounters|coreSeconds|classes|drive|breakdown|wall)\./;

export interface Condition {
  readonly text: string;
  readonly path: string;
  test(value: number): boolean;
}

export function parseAssertion(text: string): Condition {
  const [, typedPath, operator, limit] = FORM.exec(text) ?? [];
  if (typedPath === undefined) {
    throw new InputError(
      `--assert ${quote(text)} is not a figure, a comparison and a plain number. Write it in quotes, as in 'latencyUs.read.p99<500'.`,
    );
  }
  const path = typedPath.replace(/\[(\d+)\]/g, ".$1");
  if (!MAIN_FIGURES.includes(path) && !OPEN_SECTIONS.test(path)) {
    throw new InputError(
      `--assert: a report has no figure ${quote(path)}.${didYouMean(path, MAIN_FIGURES)} --json shows them all.`,
    );
  }
  return { text, path, test: (value) => TESTS[operator](value, Number(limit)) };
}

/** A report gives 0 for the latency of no requests, on which an upper limit could never fail. */
function isVacuous(report: Report, path: string): boolean {
  const [, tenant = "", op] =
    /^(?:((?:tenants|phases|jobs)\.\d+\.)|breakdown\.)?latencyUs\.(read|write|all|trim|flush)\./.exec(
      path,
    ) ?? [];
  if (op !== undefined) return figureAt(report, `${tenant}latencyUs.${op}.max`) === 0;
  return path === "writeAmplification" && report.host.bytesWritten === 0;
}

export function withAssertions<Kind extends Report>(
  report: Kind,
  conditions: readonly Condition[] | undefined,
): Kind {
  if (conditions === undefined) return report;
  const assertions = conditions.map(({ text, path, test }): Assertion => {
    const value = isVacuous(report, path) ? null : (figureAt(report, path) ?? null);
    return { text, value, holds: value !== null && test(value) };
  });
  const { wall, ...rest } = report;
  return { ...rest, assertions, wall } as unknown as Kind;
}
