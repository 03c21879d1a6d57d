import type { CoreJob } from "../../boards/cores";
import type { Board } from "../../boards/board";
import { QueueClass } from "../../nvme/constants";
import { Fifo } from "../../sim/fifo";
import type { Policy } from "../../sim/setting";
import type { SubmissionQueue } from "./queues";

export interface WaitingQueue {
  readonly id: number;
  /** Medium, unless the host has enabled weighted round robin. */
  readonly queueClass: QueueClass;
  /** Commands that are yet to be fetched. */
  readonly waiting: number;
  /** Commands that hold a slot. */
  readonly outstanding: number;
}

/** The queues that wait for a command slot. One that is served goes to the back. */
export interface LineView {
  readonly length: number;
  at(place: number): WaitingQueue;
  /** The commands that the host allows a class in each round. Infinity for urgent. */
  weightOf(queueClass: QueueClass): number;
}

export interface ArbiterPolicy extends Policy {
  /** The place in line of the queue that gets a free slot. Asked only when several wait. */
  pick(line: LineView): number;
}

// Controllers do both in hardware, so they cost the cores nothing.

function roundRobin(): ArbiterPolicy {
  return { name: "round-robin", cycles: 0, pick: () => 0 };
}

/** The highest class that has some of its weight left goes next. A round ends when no waiting class has any. */
function weightedRoundRobin(): ArbiterPolicy {
  const servedByClass = new Float64Array(QueueClass.low + 1);
  const pick = (line: LineView): number => {
    let bestPlace = -1;
    let bestClass = servedByClass.length;
    for (let place = 0; place < line.length; place++) {
      const { queueClass } = line.at(place);
      if (queueClass >= bestClass || servedByClass[queueClass] >= line.weightOf(queueClass))
        continue;
      bestPlace = place;
      bestClass = queueClass;
    }
    if (bestPlace < 0) {
      servedByClass.fill(0);
      return pick(line);
    }
    servedByClass[bestClass]++;
    return bestPlace;
  };
  return { name: "weighted-round-robin", cycles: 0, pick };
}

/** By CC.AMS, with which the host chooses. A policy may keep state, so each controller makes its own. */
export const arbiterPolicies: readonly (() => ArbiterPolicy)[] = [roundRobin, weightedRoundRobin];

/** Shares the command slots among the I/O queues, one command a turn, which is within any burst that a host can set. */
export class Arbiter implements LineView {
  /** Feature 01h. Its upper three bytes are the weights of high, medium and low, less one. */
  feature = 0;
  isWeighted = false;
  private policy = roundRobin();
  private readonly line = new Fifo<SubmissionQueue>();
  private job: CoreJob | undefined = undefined;

  /** `own` stands in for whichever policy the host chooses. */
  constructor(
    private readonly board: Board,
    private readonly own?: ArbiterPolicy,
  ) {}

  get length(): number {
    return this.line.length;
  }

  at(place: number): WaitingQueue {
    return this.line.at(place);
  }

  weightOf(queueClass: QueueClass): number {
    if (queueClass === QueueClass.urgent) return Infinity;
    return ((this.feature >>> (32 - 8 * queueClass)) & 0xff) + 1;
  }

  /** When the controller is enabled. Returns false for a mechanism that it lacks. */
  start(mechanism: number): boolean {
    if (mechanism >= arbiterPolicies.length) return false;
    this.isWeighted = arbiterPolicies[mechanism] === weightedRoundRobin;
    this.policy = this.own ?? arbiterPolicies[mechanism]();
    return true;
  }

  /** Puts the queue at the back, if it has commands and is not in line already. */
  offer(queue: SubmissionQueue): void {
    if (queue.head === queue.tail || queue.isInLine) return;
    queue.isInLine = true;
    this.line.push(queue);
  }

  /** Takes the next queue out of the line, which must not be empty. */
  take(): SubmissionQueue {
    const queue = this.line.removeAt(this.line.length === 1 ? 0 : this.ask());
    queue.isInLine = false;
    return queue;
  }

  private ask(): number {
    const { policy, board } = this;
    if (policy.cycles > 0)
      (this.job ??= board.cores.job("policy")).run(board.clock.nowNs, policy.cycles);
    return policy.pick(this);
  }
}
