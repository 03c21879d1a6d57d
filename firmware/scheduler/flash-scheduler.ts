import { type FlashOp, OpKind } from "../../boards/flash/operation";
import { Fifo } from "../../sim/fifo";
import { DieQueues, type SchedulerSpec } from "./die-queues";

const METADATA_TICKET = -1;

/** Metadata goes ahead of the host's programs, of which a whole buffer's worth may be waiting. */
export type Sender = "host" | "metadata" | "gc";

export interface FailureHandler {
  /** Whether it has taken the operation over, and will call its `onDone`. */
  intercepts(op: FlashOp): boolean;
  /** A program or erase. The handler calls its `onDone` once it has been made good. */
  failed(op: FlashOp): void;
  dieDied(die: number): void;
}

export interface ReadHandler {
  /** Before a read is first queued. */
  prepare(op: FlashOp): void;
  erasing(block: number): void;
  /** The handler calls its `onDone` once it has the data, or has given up. */
  undecoded(op: FlashOp): void;
}

/** The firmware's only way to the flash. An operation never completes inside the call. */
export class FlashScheduler {
  /** While warming up, operations skip the dies and wait here for `settle`. */
  isUntimed = false;
  failures: FailureHandler | undefined = undefined;
  /** Only for flash that errs. */
  readHandler: ReadHandler | undefined = undefined;
  private readonly untimed = new Fifo<FlashOp>();
  private readonly dies: DieQueues[];
  private nextTicket = 0;

  constructor(private readonly spec: SchedulerSpec) {
    this.dies = spec.board.dies.map((die) => new DieQueues(die, spec));
    for (const die of spec.board.dies) {
      die.onFailure = (op): void => this.fail(op);
      die.onUndecoded = (op): void => this.readHandler?.undecoded(op);
    }
  }

  /** A read that the host is waiting for. */
  submitRead(op: FlashOp): void {
    if (this.isUntimed) return this.untimed.push(op);
    this.admit(op, this.nextTicket++, false).addRead(op);
  }

  submitProgram(op: FlashOp): void {
    if (this.divert(op)) return;
    this.enqueue(op, "host").dispatch();
  }

  submitMetadata(op: FlashOp): void {
    if (this.divert(op)) return;
    this.enqueue(op, "metadata").dispatch();
  }

  submitGc(op: FlashOp): void {
    if (!this.divert(op)) this.enqueue(op, "gc");
    this.dies[op.die].dispatch();
  }

  /** Queues all before starting any, so that a die's planes can go as one command. */
  submitGcTogether(ops: readonly FlashOp[]): void {
    for (const op of ops) if (!this.divert(op)) this.enqueue(op, "gc");
    for (const op of ops) this.dies[op.die].dispatch();
  }

  /** The programs of one word line of one die, by page and then by plane, as one command. */
  submitShot(ops: readonly FlashOp[], sender: Sender): void {
    let first: FlashOp | undefined;
    let last: FlashOp | undefined;
    for (const op of ops) {
      if (this.divert(op)) continue;
      if (last === undefined) {
        first = last = op;
      } else {
        this.admit(op, 0, sender === "gc");
        last = last.partner = op;
      }
    }
    if (first !== undefined) this.enqueue(first, sender).dispatch();
  }

  /** Another try at a read. It keeps its ticket, and goes ahead of those that came later. */
  resubmit(op: FlashOp): void {
    const die = this.dies[op.die];
    die.die.probe?.queued(op);
    if (op.isForGc) die.gc.insert(op, die.gc.first);
    else die.reads.insert(op, die.reads.first);
    die.dispatch();
  }

  loadOf(die: number): number {
    return this.dies[die].load;
  }

  setUrgent(dies: readonly number[], isUrgent: boolean): void {
    for (const die of dies) this.dies[die].urgentLanes += isUrgent ? 1 : -1;
  }

  /** Carries out the untimed operations, and those that they lead to. */
  settle(): void {
    for (let op = this.untimed.shift(); op !== undefined; op = this.untimed.shift()) {
      if (op.kind === OpKind.erase) this.readHandler?.erasing(op.block);
      this.spec.board.nand.apply(op);
      if (op.hasFailed && op.kind !== OpKind.read) this.fail(op);
      else op.onDone();
    }
  }

  private enqueue(op: FlashOp, sender: Sender): DieQueues {
    const ticket = sender === "metadata" ? METADATA_TICKET : this.nextTicket++;
    const die = this.admit(op, ticket, sender === "gc");
    if (sender !== "metadata") {
      (sender === "gc" ? die.gc : die.programs).append(op);
      return die;
    }
    let later = die.programs.first;
    while (later?.ticket === METADATA_TICKET) later = later.next;
    die.programs.insert(op, later);
    return die;
  }

  /** Returns false if the operation is for its die's queues. */
  private divert(op: FlashOp): boolean {
    if (!op.handlesFailure && this.failures?.intercepts(op) === true) return true;
    if (this.isUntimed) this.untimed.push(op);
    return this.isUntimed;
  }

  private fail(op: FlashOp): void {
    if (op.isUnanswered) this.failures?.dieDied(op.die);
    if (op.handlesFailure || this.failures === undefined) op.onDone();
    else this.failures.failed(op);
  }

  private admit(op: FlashOp, ticket: number, isForGc: boolean): DieQueues {
    const queues = this.dies[op.die];
    if (this.readHandler !== undefined && !op.isInfallible) {
      if (op.kind === OpKind.read) this.readHandler.prepare(op);
      else if (op.kind === OpKind.erase) this.readHandler.erasing(op.block);
    }
    op.ticket = ticket;
    op.isForGc = isForGc;
    const { active } = queues.die;
    if (active !== undefined && active.stream !== op.stream && !isForGc)
      this.spec.counters.totals.streamConflicts++;
    queues.die.probe?.queued(op);
    return queues;
  }
}
