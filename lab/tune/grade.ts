import { meanOf } from "../../ml/statistics";
import type { Gain, Graded } from "./types";

export interface Performance {
  /** The mean, open-loop. */
  readonly latencyUs: number;
  /** Closed-loop. */
  readonly iops: number;
}

export interface Weights {
  /** Of throughput against latency. */
  readonly alpha: number;
  /** Of the others against the target. */
  readonly beta: number;
}

export function goalOf({ latency, throughput }: Gain, alpha: number): number {
  return (1 - alpha) * Math.log(latency) + alpha * Math.log(throughput);
}

/** Each list has the target first. */
export function grade(
  names: readonly string[],
  own: readonly Performance[],
  reference: readonly Performance[],
  { alpha, beta }: Weights,
): Graded {
  const [target, ...others] = names.map((name, index) => ({
    name,
    latency: reference[index].latencyUs / own[index].latencyUs,
    throughput: own[index].iops / reference[index].iops,
  }));
  const othersGoal = meanOf(others.map((gain) => goalOf(gain, alpha)));
  return { grade: (1 - beta) * goalOf(target, alpha) + beta * othersGoal, target, others };
}

/** The least gain of any other workload, in latency or in throughput. */
export function worstOtherOf({ others }: Graded): number {
  return Math.min(...others.flatMap(({ latency, throughput }) => [latency, throughput]));
}
