/**
 * Write amplification of greedy GC under uniform random writes, in steady state. `use` is the
 * exposed pages over the pages in closed blocks.
 */
export function greedyWriteAmplification(use, pagesPerBlock) {
  const k = 1 + 1 / (2 * pagesPerBlock);
  let x = 0;
  for (let step = 0; step < 10_000; step++) x = Math.exp((-(1 - x) * k) / use);
  return 1 / (k * (1 - x));
}
