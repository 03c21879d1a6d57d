import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withFile } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { Op } from "../workloads/workload";
import type { TimedRequest } from "./request-reader";

const BLOCK_REQUESTS = 1 << 13;
/** Time, offset, and size with the operation in its low bits. */
const FIELDS = 3;
const OPS = 8;

/**
 * A trace's requests, parsed once and kept for the replay: written in order, then read in order.
 * All but one block lie in a temporary file, so the longest trace takes no more memory.
 */
export class Spool implements TimedRequest {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;

  private readonly block = new Float64Array(BLOCK_REQUESTS * FIELDS);
  private position = 0;
  private count = 0;
  private taken = 0;
  private descriptor: number | undefined = undefined;
  private directory = "";

  get shareRead(): number {
    return this.count === 0 ? 1 : this.taken / this.count;
  }

  add(request: TimedRequest): void {
    if (this.position === this.block.length) this.spill();
    const { block, position } = this;
    block[position] = request.timeNs;
    block[position + 1] = request.offsetBytes;
    block[position + 2] = request.bytes * OPS + request.op;
    this.position += FIELDS;
    this.count++;
  }

  /** Ends the writing. */
  rewind(): void {
    if (this.descriptor !== undefined) this.spill();
    this.position = this.descriptor === undefined ? 0 : this.block.length;
  }

  /** Moves to the next request; false after the last. */
  next(): boolean {
    if (this.taken === this.count) return false;
    if (this.position === this.block.length) this.refill();
    const { block, position } = this;
    this.timeNs = block[position];
    this.offsetBytes = block[position + 1];
    this.op = block[position + 2] & (OPS - 1);
    this.bytes = (block[position + 2] - this.op) / OPS;
    this.position += FIELDS;
    this.taken++;
    return true;
  }

  /** Leaves it empty, to be written again. */
  clear(): void {
    this.close();
    this.position = this.count = this.taken = 0;
  }

  close(): void {
    if (this.descriptor === undefined) return;
    closeSync(this.descriptor);
    this.descriptor = undefined;
    rmSync(this.directory, { recursive: true, force: true });
  }

  private spill(): void {
    withFile(`${tmpdir()} (TMPDIR, which holds the parsed trace)`, () => {
      writeFileSync((this.descriptor ??= this.openFile()), this.block);
    });
    this.position = 0;
  }

  private openFile(): number {
    this.directory = mkdtempSync(join(tmpdir(), "nandlab-"));
    const descriptor = openSync(join(this.directory, "spool"), "w+");
    // An open file outlives its name, so even a killed run leaves nothing behind.
    if (process.platform !== "win32") rmSync(this.directory, { recursive: true });
    return descriptor;
  }

  private refill(): void {
    const start = (this.taken / BLOCK_REQUESTS) * this.block.byteLength;
    readSync(this.descriptor as number, this.block, 0, this.block.byteLength, start);
    this.position = 0;
  }
}
