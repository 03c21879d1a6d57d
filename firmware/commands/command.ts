import type { Board } from "../../boards/board";
import { Part } from "../../boards/probe/trail";
import { Status } from "../../nvme/constants";
import { DataPointer } from "../../nvme/data-pointer";
import { COMPLETION_ENTRY_BYTES, SubmissionEntry } from "../../nvme/entries";
import type { Timer } from "../../sim/clock";
import { CommandTrail } from "./command-trail";
import type { SubmissionQueue } from "./queues";

export const NOT_SEEN = -1;

export interface CommandHandler {
  execute(command: Command): void;
  post(command: Command): void;
}

/** A slot that holds one command from its fetch to its completion. */
export class Command {
  readonly entry = new SubmissionEntry();
  readonly data = new DataPointer();
  readonly executeTimer: Timer;
  readonly trail: CommandTrail | undefined;
  /** Made when the slot first gets an I/O command, and kept. */
  ioTask: { start(): void } | undefined = undefined;
  status: number = Status.success;
  /** The completion's dword 0. */
  result = 0;
  /** Kept only for a user's firmware, and NOT_SEEN until that has been told of the command. */
  arrivedNs = NOT_SEEN;
  isThrottled = false;
  private readonly postTimer: Timer;

  constructor(
    private readonly board: Board,
    private readonly handler: CommandHandler,
    public queue: SubmissionQueue,
  ) {
    this.trail = board.probe && new CommandTrail(board.probe);
    this.executeTimer = board.createTimer(() => handler.execute(this));
    this.postTimer = board.createTimer(() => handler.post(this));
  }

  /** Sends the completion, behind any data that is on the link until `afterNs`. */
  finish(status: number, afterNs = 0): void {
    const { clock, link, frontEnd } = this.board;
    this.status = status;
    const sentNs = link.sendEntry(clock.nowNs, afterNs, COMPLETION_ENTRY_BYTES);
    this.trail?.extend(Part.link, sentNs);
    const postedNs = sentNs + frontEnd.drawJitterNs();
    this.trail?.extend(Part.core, postedNs);
    clock.schedule(this.postTimer, postedNs);
  }

  post(): void {
    this.handler.post(this);
  }
}
