import { InputError } from "../sim/errors";
import { count, quantity, type ValuesOf } from "../sim/setting";
import { AGE, CELSIUS, NUMBER } from "../sim/units";

/** What the bench does to a drive after preconditioning it. */
export const conditionsSchema = {
  "age.cycles": count(0, 0, 1e6, "Every block is worn to at least this many erases."),
  "age.bakeTime": quantity(AGE, {
    default: "0",
    min: "0",
    max: "100y",
    help: "The drive sits unpowered for this long, with its data on it.",
  }),
  "age.bakeTemperature": quantity(CELSIUS, {
    default: "30",
    min: "0",
    max: "200",
    help: "In °C. 13 hours at 85 is about a year at 30.",
  }),
  "age.readsPerPage": count(
    0,
    0,
    1e5,
    "Reads that have disturbed each block, for each of its pages. The firmware does not know of them.",
  ),
  "fault.weakDies": count(
    0,
    0,
    16384,
    "Dies, picked by the seed, that have more bit errors than the rest.",
  ),
  "fault.weakFactor": quantity(NUMBER, {
    default: "4",
    min: "1",
    max: "1000",
    help: "How many times as many.",
  }),
  "fault.deadDie": quantity(NUMBER, {
    default: "none",
    min: "0",
    max: "16383",
    only: "whole numbers",
    words: ["none"],
    help: "A die, numbered from 0, that stops answering.",
  }),
};

export type Conditions = ValuesOf<typeof conditionsSchema>;

export function hasConditions(conditions: Conditions): boolean {
  const amounts = [
    conditions["age.cycles"],
    conditions["age.bakeTime"],
    conditions["age.readsPerPage"],
    conditions["fault.weakDies"],
  ];
  return amounts.some((amount) => amount > 0) || conditions["fault.deadDie"] !== "none";
}

export function checkFaults(
  { "fault.weakDies": weakDies, "fault.deadDie": deadDie }: Conditions,
  dies: number,
): void {
  if (weakDies > dies)
    throw new InputError(
      `fault.weakDies is ${weakDies}, and the drive has ${dies} dies. Lower it.`,
    );
  if (deadDie !== "none" && deadDie >= dies)
    throw new InputError(
      `fault.deadDie is ${deadDie}, and the drive's dies are 0 to ${dies - 1}. Name one of those.`,
    );
}
