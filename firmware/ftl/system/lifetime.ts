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

/** What the host has saved of Flexible Data Placement. They are on flash only once it has. */
const PLACEMENT_FACTS = [
  "hasSavedFdp",
  "fdpFeature",
  "fdpDirective",
  "fdpFromHostBytes",
  "fdpFromPrograms",
  "fdpFromErases",
  "fdpEvent00",
  "fdpEvent01",
  "fdpEvent02",
  "fdpEvent03",
  "fdpEvent80",
  "fdpEvent81",
] as const;
export type PlacementFact = (typeof PLACEMENT_FACTS)[number];

/** Their indices are on flash, so new ones go at the end. */
export const LIFETIME_FACTS = [
  "isShutDown",
  "blockBytes",
  "powerCycles",
  "unsafeShutdowns",
  ...COUNTED,
  ...PLACEMENT_FACTS,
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
    const skipped: readonly string[] = now.hasSavedFdp === 1 ? [] : PLACEMENT_FACTS;
    LIFETIME_FACTS.forEach((name, index) => {
      if (!skipped.includes(name)) this.journal.append([RecordKind.fact, index, now[name], 0]);
    });
  }

  savePlacement(facts: Partial<Record<PlacementFact, number>>): void {
    Object.assign(this.stored, facts, { hasSavedFdp: 1 });
    this.record();
  }
}
