import type { ArrayComparison, ArrayOptions } from "./array-types";
import type * as ComparePolicies from "./compare-policies";

/** Runs workloads on several drives under each admission policy. */
export async function array(
  workloads: string | readonly string[],
  options: ArrayOptions = {},
): Promise<ArrayComparison> {
  return (require("./compare-policies") as typeof ComparePolicies).comparePolicies(
    [workloads].flat(),
    options,
  );
}
