import type { Socket } from "node:net";
import { NO_BYTES } from "../../sim/memory";
import { MiB } from "../../sim/units";
import type { ClockKeeper } from "./served-drive";

/** A protocol, as straight code: it yields how many bytes it wants next, and is handed them. */
export type Dialogue<Result = void> = Generator<number, Result, Buffer>;

/** Yield it between messages, to wait while the connection has too much under way. */
export const ROOM = -1;

const MOST_HELD_BYTES = 4 * MiB;
/** What a request or a reply is taken to hold beside its data, which bounds their number too. */
const OVERHEAD_BYTES = 4096;
const LINGER_MS = 2000;

/** One client's socket. It stops reading while replies pile up, so a client can hold only so much memory. */
export class Connection {
  /** Past its handshake. */
  isEstablished = false;
  /** When it last took in a whole message, or got a reply out. */
  progressMs = performance.now();
  onClose: () => void = () => {};
  private dialogue: Dialogue | undefined = undefined;
  private wantedBytes = 0;
  private input = NO_BYTES;
  private inputAt = 0;
  private gathering: Buffer | undefined = undefined;
  private gatheredBytes = 0;
  private requestBytes = 0;
  private replyBytes = 0;
  private batch: Buffer[] = [];

  constructor(
    readonly socket: Socket,
    private readonly keeper: ClockKeeper,
    private readonly onGrown: () => void,
  ) {
    socket.setNoDelay(true);
    // A close follows, which is all that matters here.
    socket.on("error", () => {});
    socket.on("close", () => {
      this.dialogue = this.gathering = undefined;
      this.onClose();
    });
    socket.on("end", () => this.take(NO_BYTES));
    socket.on("data", (chunk: Buffer) => this.take(chunk));
  }

  get heldBytes(): number {
    return this.requestBytes + this.replyBytes + (this.gathering?.length ?? 0);
  }

  /** When the dialogue returns, the connection ends, after the replies that are owed. */
  start(dialogue: Dialogue): void {
    this.dialogue = dialogue;
    this.step(NO_BYTES);
  }

  /** For a request that the drive is working on, until `release`. */
  hold(bytes: number): void {
    this.requestBytes += bytes + OVERHEAD_BYTES;
    if (bytes > MOST_HELD_BYTES / 4 || this.requestBytes >= MOST_HELD_BYTES) this.onGrown();
  }

  /** Send its reply first. */
  release(bytes: number): void {
    this.requestBytes -= bytes + OVERHEAD_BYTES;
  }

  /** What is sent in one turn of the event loop goes out together. */
  send(piece: Buffer): void {
    if (!this.socket.writable) return;
    if (this.batch.push(piece) === 1) process.nextTick(() => this.sendBatch());
    this.replyBytes += piece.length + OVERHEAD_BYTES;
  }

  /** For commands that are submitted at some other time than when they arrive. */
  outOfTurn(submit: () => void): void {
    this.keeper.beforeCommands();
    submit();
    this.keeper.afterCommands();
  }

  drop(): void {
    this.dialogue = undefined;
    this.socket.destroy();
  }

  private sendBatch(): void {
    const { socket, batch } = this;
    const bytes = batch.reduce((sum, piece) => sum + piece.length + OVERHEAD_BYTES, 0);
    const onSent = (): void => {
      this.replyBytes -= bytes;
      this.progressMs = performance.now();
      if (this.wantedBytes === ROOM || this.dialogue === undefined || socket.readableEnded)
        this.take(NO_BYTES);
    };
    this.batch = [];
    socket.cork();
    batch.forEach((piece, index) =>
      socket.write(piece, index === batch.length - 1 ? onSent : undefined),
    );
    socket.uncork();
  }

  private take(chunk: Buffer): void {
    const { socket } = this;
    if (this.dialogue !== undefined) {
      if (chunk.length > 0) {
        this.input =
          this.inputAt === this.input.length
            ? chunk
            : Buffer.concat([this.input.subarray(this.inputAt), chunk]);
        this.inputAt = 0;
      }
      this.keeper.beforeCommands();
      for (let piece = this.nextPiece(); piece !== undefined; piece = this.nextPiece())
        this.step(piece);
      this.keeper.afterCommands();
    }
    const isWaitingForRoom = this.dialogue !== undefined && this.wantedBytes === ROOM;
    if (isWaitingForRoom) return void socket.pause();
    socket.resume();
    if (socket.readableEnded) this.dialogue = undefined;
    if (this.dialogue === undefined) this.endOnceAnswered();
  }

  private step(piece: Buffer): void {
    const next = this.dialogue?.next(piece);
    if (next?.done === false) this.wantedBytes = next.value;
    else this.dialogue = undefined;
  }

  private nextPiece(): Buffer | undefined {
    const { input, inputAt, wantedBytes } = this;
    if (this.dialogue === undefined) return undefined;
    if (wantedBytes === ROOM) return this.heldBytes < MOST_HELD_BYTES ? NO_BYTES : undefined;
    const availableBytes = input.length - inputAt;
    if (this.gathering === undefined) {
      if (availableBytes >= wantedBytes)
        return input.subarray(inputAt, (this.inputAt += wantedBytes));
      if (availableBytes === 0) return undefined;
      this.gathering = Buffer.allocUnsafe(wantedBytes);
      this.gatheredBytes = 0;
      this.progressMs = performance.now();
      if (wantedBytes > MOST_HELD_BYTES / 4) this.onGrown();
    }
    const { gathering } = this;
    const bytes = input.copy(gathering, this.gatheredBytes, inputAt);
    this.inputAt += bytes;
    if ((this.gatheredBytes += bytes) < wantedBytes) return undefined;
    this.gathering = undefined;
    return gathering;
  }

  private endOnceAnswered(): void {
    const { socket } = this;
    if (socket.writableEnded || socket.destroyed) return;
    if (this.requestBytes === 0 && this.batch.length === 0) socket.end();
    socket.setTimeout(LINGER_MS, () => socket.destroy());
  }
}
