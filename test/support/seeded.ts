/** Fixed, so that a failure repeats. TEST_SEED and TEST_EFFORT (a multiple) search further. */
export function seeded(numRuns) {
  const seed = Number(process.env.TEST_SEED ?? 1);
  return {
    seed,
    numRuns: Math.ceil(numRuns * Number(process.env.TEST_EFFORT ?? 1)),
    endOnFailure: true,
    // Mocha does not print an error's cause.
    includeErrorInReport: true,
  };
}
