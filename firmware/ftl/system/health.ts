import type { Wait } from "../../../sim/errand";

/** Whether the drive can still take writes. */
export class Health {
  /** The host's writes are refused, while there are still blocks to put the buffer away in. */
  isReadOnly = false;
  /** A block failed and nothing could replace it, so what is not on flash never will be. */
  isStuck = false;
  readonly onStuck = new Set<() => void>();

  /** The wait, cut short if the drive gets stuck. */
  unlessStuck(wait: Wait): Wait {
    return (resume) => {
      if (this.isStuck) return resume();
      const finish = (): void => void (this.onStuck.delete(finish) && resume());
      this.onStuck.add(finish);
      wait(finish);
    };
  }

  giveUp(): void {
    if (this.isStuck) return;
    this.isStuck = this.isReadOnly = true;
    for (const listener of this.onStuck) listener();
  }
}
