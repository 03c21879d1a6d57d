import type { Board } from "../../boards/board";
import { EngineJob } from "../../boards/engine";
import { Part } from "../../boards/probe/trail";
import type { Timer } from "../../sim/clock";
import { Pool } from "../../sim/pool";
import type { Frame } from "./frame";

/** Enough to keep the engine busy. Reads share its queue, and would wait behind any more. */
const MOST_ENGINE_JOBS = 4;

interface Encoding {
  readonly timer: Timer;
  readonly job: EngineJob;
  frame: Frame | undefined;
  isOnCore: boolean;
}

/** Waits out the time that frames take to encode: on a core, and then perhaps on the engine. */
export class Encoders {
  private readonly encodings = new Pool(() => this.createEncoding());
  private readonly mostCores: number;
  private busyCores = 0;

  constructor(
    private readonly board: Board,
    private readonly onEncoded: (frame: Frame) => void,
    private readonly onRoom: () => void,
  ) {
    // One core is left for commands, or a flush would hold up every read behind the whole buffer.
    this.mostCores = Math.max(1, board.cores.count - 1);
  }

  get isExhausted(): boolean {
    return (
      this.busyCores >= this.mostCores || this.encodings.inUse - this.busyCores >= MOST_ENGINE_JOBS
    );
  }

  /** `job` is copied. With no plain bytes in it, the engine has nothing to do. */
  start(frame: Frame, coreDoneNs: number, job: EngineJob): void {
    const { clock, probe } = this.board;
    if (coreDoneNs === clock.nowNs && job.plainBytes === 0) return this.onEncoded(frame);
    if (coreDoneNs > clock.nowNs) frame.trail?.extend(Part.core, probe?.coreStartNs ?? 0);
    frame.trail?.extend(Part.codec, coreDoneNs);
    const encoding = this.encodings.take();
    encoding.frame = frame;
    encoding.isOnCore = true;
    Object.assign(encoding.job, job);
    this.busyCores++;
    clock.schedule(encoding.timer, coreDoneNs);
  }

  private stageDone(encoding: Encoding): void {
    const { clock, engine } = this.board;
    const frame = encoding.frame as Frame;
    const needsEngine = encoding.isOnCore && encoding.job.plainBytes > 0;
    this.busyCores -= Number(encoding.isOnCore);
    encoding.isOnCore = false;
    if (needsEngine) {
      const doneNs = engine.run(clock.nowNs, encoding.job);
      frame.trail?.extend(Part.engine, doneNs);
      clock.schedule(encoding.timer, doneNs);
    } else {
      this.encodings.release(encoding);
      this.onEncoded(frame);
    }
    this.onRoom();
  }

  private createEncoding(): Encoding {
    const timer = this.board.createTimer(() => this.stageDone(encoding));
    const encoding: Encoding = { timer, job: new EngineJob(), frame: undefined, isOnCore: false };
    return encoding;
  }
}
