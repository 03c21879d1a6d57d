import type { Counters } from "../../counters";
import type { Journal } from "./journal";
import { RecordKind } from "./records";

const COUNTED = [
  "hostReadBytes",
  "hostWrittenBytes",
  "readCommands",
  "writeCommands",
  "unrecoveredReads",
  "pagesRebuilt",
  "softDecodes",
  "refreshes",
] as const;

/** Their indices are on flash, so new ones go at the end. */
export const LIFETIME_FACTS = [
  "isShutDown",
  "blockBytes",
  "powerCycles",
  "unsafeShutdowns",
  ...COUNTED,
] as const;
export type LifetimeFacts = Record<(typeof LIFETIME_FACTS)[number], number>;

/** What the drive remembers of its past. A cut loses what was counted since the last checkpoint. */
export class Lifetime {
  /** The counted ones are as of this boot. */
  readonly stored: LifetimeFacts;

  constructor(
    private readonly counters: Counters,
    private readonly journal: Journal,
    blockBytes: number,
  ) {
    const zeros = Object.fromEntries(LIFETIME_FACTS.map((name) => [name, 0])) as LifetimeFacts;
    this.stored = { ...zeros, blockBytes, powerCycles: 1 };
  }

  get now(): LifetimeFacts {
    const facts = { ...this.stored };
    for (const name of COUNTED) facts[name] += this.counters.totals[name];
    return facts;
  }

  record(): void {
    const { now } = this;
    LIFETIME_FACTS.forEach((name, index) =>
      this.journal.append([RecordKind.fact, index, now[name], 0]),
    );
  }
}
