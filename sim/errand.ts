/** A wait: it is handed a function to call once it is over, which it may do at once. */
export type Wait = (resume: () => void) => void;

/** Rare work that waits often, written as straight code. It allocates freely, so it is not for the hot path. */
export type Errand<Result = void> = Generator<Wait, Result, void>;

export function startErrand(errand: Errand<unknown>, onDone: () => void = () => {}): void {
  let isStepping = false;
  let isDue = false;
  const resume = (): void => {
    isDue = true;
    // A wait that ends at once continues the loop below, and does not deepen the stack.
    if (isStepping) return;
    isStepping = true;
    while (isDue) {
      isDue = false;
      const step = errand.next();
      if (step.done === true) return onDone();
      step.value(resume);
    }
    isStepping = false;
  };
  resume();
}

/** Runs errands side by side. */
export function allOf(errands: readonly Errand[]): Wait {
  return (resume) => {
    let left = errands.length + 1;
    const finished = (): void => void (--left === 0 && resume());
    for (const errand of errands) startErrand(errand, finished);
    finished();
  };
}

/** A wait that never ends, for an errand that cannot go on. */
export const FOR_EVER: Wait = () => {};
