import type { ErrorStep, ErrorStepsPolicy, ReadAttempt } from "../../firmware/em/error-step";
import { HARD_STEP_NAME } from "../../firmware/em/steps";
import { MAX_STEP_NAME_BYTES } from "../../nvme/error-step-log";
import type { FirmwareDefinition } from "./definition";
import { CYCLES, FUNCTION, Guard, NAME, OBJECT, type Rule, wholeNumber } from "./guard";
import type { UserCode } from "./user-code";

const MOST_STEPS = 255;

const STEP_NAME: Rule = {
  wanted: `a name of up to ${MAX_STEP_NAME_BYTES} bytes`,
  test: (value) => NAME.test(value) && Buffer.byteLength(value as string) <= MAX_STEP_NAME_BYTES,
};

const ATTEMPT: Rule = {
  wanted:
    '{ level: -100 to 100, softLevels: 0 to 7, calibrates, usesNeighbours }, or "parity", or nothing',
  test: (value) => {
    if (!OBJECT.test(value)) return value === undefined || value === "parity";
    const {
      level = 0,
      softLevels = 0,
      calibrates = false,
      usesNeighbours = false,
      ...others
    } = value as ReadAttempt;
    const hasFlags = typeof calibrates === "boolean" && typeof usesNeighbours === "boolean";
    return (
      hasFlags &&
      typeof level === "number" &&
      Math.abs(level) <= 100 &&
      wholeNumber(0, 7).test(softLevels) &&
      Object.keys(others).length === 0
    );
  },
};

const STEPS: Rule = {
  wanted: `a list of up to ${MOST_STEPS} steps, each with a name of its own`,
  test: (list) =>
    Array.isArray(list) &&
    list.length <= MOST_STEPS &&
    list.every(OBJECT.test) &&
    new Set([HARD_STEP_NAME, ...list.map(({ name }: ErrorStep) => name)]).size === list.length + 1,
};

function guardStep(code: UserCode, step: ErrorStep): ErrorStep {
  const guard = new Guard(code, "error step", step);
  guard.checkFields({ name: STEP_NAME, cycles: CYCLES, attempt: FUNCTION });
  const attempt = guard.method("attempt", ATTEMPT);
  return {
    name: step.name,
    cycles: step.cycles,
    attempt: ({ startLevel, bestLevel, die, page, eraseCount }) =>
      attempt({ startLevel, bestLevel, die, page, eraseCount }),
  };
}

export function guardErrorSteps(code: UserCode, definition: FirmwareDefinition): ErrorStepsPolicy {
  const arrange = new Guard(code, "firmware", definition).method(
    "errorSteps",
    STEPS,
  ) as ErrorStepsPolicy;
  return (builtIn) => arrange(builtIn).map((step) => guardStep(code, step));
}
