import { locate } from "../sim/errors";
import { quantity } from "../sim/setting";
import { type Measure, NUMBER } from "../sim/units";

/** An option that is a number or its text, checked against its range and blamed on its flag. */
export function numberOption(
  flag: string,
  value: number | string,
  [min, max]: readonly [number | string, number | string],
  measure?: Measure,
): number {
  const only = measure === undefined ? "whole numbers" : undefined;
  const setting = quantity(measure ?? NUMBER, {
    default: String(min),
    min: String(min),
    max: String(max),
    only,
    help: "",
  });
  return locate(flag, () => setting.parse(String(value)));
}
