import { InputError, printable } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { countOf, formatBytes, roundUp, SECTOR_BYTES } from "../../sim/units";
import { throwRootCause } from "../files/byte-source";
import { Op, type Target } from "../workloads/workload";
import {
  counted,
  MAX_REQUEST_BYTES,
  type RequestReader,
  type TimedRequest,
} from "./request-reader";
import { TickSpreader } from "./ticks";

const MOST_DEVICES_COUNTED = 1000;
/** Beyond this, a double can no longer tell nanoseconds apart. */
const MAX_SPAN_NS = 2 ** 53;

/** A trace whose format has been worked out. */
export interface TraceFile {
  readonly path: string;
  readonly format: { readonly name: string; readonly layout: string };
  /** What requests with the same time are spread over; 0 for none. */
  readonly spreadNs: number;
  open(): RequestReader;
}

/** A trace's requests after the `trace.*` settings have filtered, rescaled and looped them. */
export class ShapedTrace implements TimedRequest {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;

  private reader: RequestReader;
  private readonly spreader: TickSpreader | undefined;
  private loop = 0;
  private loopStartNs = 0;
  private readonly shape: {
    loops: number;
    rate: number;
    sizeScale: number;
    fromNs: number;
    toNs: number;
    device: string;
  };

  // Of the first pass.
  private readonly firstReader: RequestReader;
  private spreadNotices: string[] | undefined = undefined;
  private readonly devices = new Set<string | number>();
  private lastDevice: string | number | undefined = undefined;
  private kept = 0;
  private filtered = 0;
  private folded = 0;
  private unaligned = 0;
  private split = 0;
  private endBytes = DOUBLE_ZERO;

  constructor(
    private readonly file: TraceFile,
    private readonly target: Target,
  ) {
    const { settings } = target;
    this.reader = this.firstReader = file.open();
    this.spreader =
      file.spreadNs > 0
        ? new TickSpreader(file.spreadNs, () => (this.readChosen() ? this.reader : undefined))
        : undefined;
    this.shape = {
      loops: settings["trace.loops"],
      rate: settings["trace.rate"],
      sizeScale: settings["trace.sizeScale"],
      fromNs: settings["trace.from"],
      toNs: settings["trace.to"] === "end" ? Infinity : settings["trace.to"],
      device: settings["trace.device"],
    };
  }

  get shareRead(): number {
    return (this.loop + this.reader.shareRead) / this.shape.loops;
  }

  next(): boolean {
    for (;;) {
      if (this.read()) {
        if (this.take(this.spreader?.request ?? this.reader)) return true;
      } else if (this.kept === 0) {
        this.refuseEmpty();
      } else if (++this.loop < this.shape.loops) {
        // The next pass starts one mean gap after this one's end.
        this.loopStartNs = this.timeNs + (this.timeNs - this.loopStartNs) / this.kept;
        this.reader = this.file.open();
        this.spreadNotices ??= this.spreader?.describe();
      } else {
        return false;
      }
    }
  }

  /** What was unusual, once all has been read. */
  describe(): string[] {
    const { capacityBytes, blockBytes } = this.target;
    const requests = (count: number): string => countOf(count, "request");
    const notices = counted([
      [this.filtered, `Left out ${requests(this.filtered)} outside the chosen times or device.`],
      [
        this.devices.size - 1,
        `The trace's ${this.devices.size} devices share one address range; trace.device picks one.`,
      ],
      [this.unaligned, `Widened ${requests(this.unaligned)} to whole ${blockBytes}-byte blocks.`],
      [
        this.split,
        `Split ${requests(this.split)} over the ${formatBytes(this.target.maxTransferBytes)} transfer limit; each counts once.`,
      ],
      [
        this.folded,
        `The trace reaches ${formatBytes(this.endBytes)}, past the ${formatBytes(capacityBytes)} that it ` +
          `has. Folded ${requests(this.folded)} onto it (offset modulo capacity), which keeps runs sequential.`,
      ],
    ]);
    const spread = this.spreadNotices ?? this.spreader?.describe() ?? [];
    return [...this.firstReader.describe(), ...spread, ...notices];
  }

  close(): void {
    this.spreader?.close();
  }

  private read(): boolean {
    try {
      return this.spreader?.next() ?? this.readChosen();
    } catch (error) {
      throwRootCause(error, this.file.path);
    }
  }

  /** Moves the reader to the chosen device's next request. */
  private readChosen(): boolean {
    const { reader, shape } = this;
    while (reader.next()) {
      const { device } = reader;
      if (shape.device !== "all" && String(device) !== shape.device) {
        if (this.loop === 0) this.filtered++;
        continue;
      }
      if (device !== this.lastDevice && this.isInWindow(reader.timeNs)) {
        if (this.devices.size < MOST_DEVICES_COUNTED) this.devices.add(device);
        this.lastDevice = device;
      }
      return true;
    }
    return false;
  }

  private isInWindow(traceNs: number): boolean {
    return traceNs >= this.shape.fromNs && traceNs < this.shape.toNs;
  }

  /** Returns false if the request is filtered out. */
  private take(request: TimedRequest): boolean {
    const { shape } = this;
    const traceNs = request.timeNs;
    if (!this.isInWindow(traceNs)) {
      if (this.loop === 0) this.filtered++;
      return false;
    }
    this.timeNs = this.loopStartNs + (traceNs - shape.fromNs) / shape.rate;
    if (!(this.timeNs < MAX_SPAN_NS)) {
      throw new InputError(
        `${printable(this.file.path)}: it spans over 100 days. Check trace.timeUnit, or set trace.rate or trace.to.`,
      );
    }
    this.op = request.op;
    this.offsetBytes = request.offsetBytes;
    this.bytes =
      shape.sizeScale === 1
        ? request.bytes
        : Math.min(MAX_REQUEST_BYTES, roundUp(request.bytes * shape.sizeScale, SECTOR_BYTES));
    if (this.loop === 0) this.note();
    return true;
  }

  private note(): void {
    const { offsetBytes, bytes, target } = this;
    this.kept++;
    if (offsetBytes + bytes > this.endBytes) this.endBytes = offsetBytes + bytes;
    if (offsetBytes + bytes > target.capacityBytes) this.folded++;
    if (((offsetBytes | bytes) & (target.blockBytes - 1)) !== 0) this.unaligned++;
    if (bytes > target.maxTransferBytes && this.op !== Op.trim) this.split++;
  }

  private refuseEmpty(): never {
    const cause =
      this.filtered > 0
        ? `none of its ${countOf(this.filtered, "request")} is left. Check trace.device, trace.from and trace.to`
        : `it holds no requests. In ${this.file.format.name} they are: ${this.file.format.layout}`;
    throw new InputError(`${printable(this.file.path)}: ${cause}.`);
  }
}
