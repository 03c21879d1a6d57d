import type { Policy } from "../../sim/setting";

export type QueueName = "read" | "program" | "gc";

/** A die's three queues. A ticket is the arrival order of a queue's head, Infinity when empty. */
export interface DieView {
  readonly readTicket: number;
  readonly programTicket: number;
  readonly gcTicket: number;
  readonly isGcUrgent: boolean;
  /** Whether `scheduler.maxReadsInRow` reads have gone ahead of the waiting writes. */
  readonly areWritesOverdue: boolean;
}

export interface SchedulerPolicy extends Policy {
  /** Asked when a die is free and more than one queue has work. */
  pick(die: DieView): QueueName;
}

const readFirst: SchedulerPolicy = {
  name: "read-first",
  cycles: 40,
  pick: (die) => {
    if (die.readTicket < Infinity && !die.areWritesOverdue) return "read";
    if (die.isGcUrgent) return die.gcTicket < die.programTicket ? "gc" : "program";
    return die.programTicket < Infinity ? "program" : "gc";
  },
};

const fifo: SchedulerPolicy = {
  name: "fifo",
  cycles: 20,
  pick: (die) => {
    if (die.readTicket < Math.min(die.programTicket, die.gcTicket)) return "read";
    return die.programTicket < die.gcTicket ? "program" : "gc";
  },
};

export const schedulerPolicies: readonly SchedulerPolicy[] = [readFirst, fifo];
