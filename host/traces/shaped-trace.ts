import { InputError, printable } from "../../sim/errors";
import { DOUBLE_ZERO } from "../../sim/numbers";
import { countOf, formatBytes, roundUp, SECTOR_BYTES } from "../../sim/units";
import { Op, type Target } from "../workloads/workload";
import type { Dialect } from "./detect";
import type { TimedRequest } from "./spool";
import { MAX_REQUEST_BYTES, TraceReader } from "./trace-reader";

const MOST_DEVICES_COUNTED = 1000;
/** Beyond this, a double can no longer tell nanoseconds apart. */
const MAX_SPAN_NS = 2 ** 53;

/** A trace's requests after the `trace.*` settings have filtered, rescaled and looped them. */
export class ShapedTrace implements TimedRequest {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;

  private reader: TraceReader;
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
  private readonly firstReader: TraceReader;
  private readonly devices = new Set<string | number>();
  private lastDevice: string | number | undefined = undefined;
  private kept = 0;
  private filtered = 0;
  private folded = 0;
  private unaligned = 0;
  private split = 0;
  private endBytes = DOUBLE_ZERO;

  constructor(
    private readonly path: string,
    private readonly dialect: Dialect,
    private readonly target: Target,
  ) {
    const { settings } = target;
    this.reader = this.firstReader = new TraceReader(path, dialect);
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
      if (this.reader.next()) {
        if (this.take()) return true;
      } else if (this.kept === 0) {
        this.refuseEmpty();
      } else if (++this.loop < this.shape.loops) {
        // The next pass starts one mean gap after this one's end.
        this.loopStartNs = this.timeNs + (this.timeNs - this.loopStartNs) / this.kept;
        this.reader = new TraceReader(this.path, this.dialect);
      } else {
        return false;
      }
    }
  }

  /** What was unusual, once all has been read. */
  describe(): string[] {
    const { capacityBytes, blockBytes } = this.target;
    const { otherLines, otherEvents, emptyRequests, clock } = this.firstReader;
    const requests = (count: number): string => countOf(count, "request");
    const notices: [number, string][] = [
      [otherLines, `Passed over ${countOf(otherLines, "line")} of headings, comments or footers.`],
      [
        otherEvents,
        `Passed over ${countOf(otherEvents, "event")} other than requests to the device.`,
      ],
      [this.firstReader.nulBytes, `Passed over ${countOf(this.firstReader.nulBytes, "NUL byte")}.`],
      [emptyRequests, `Left out ${requests(emptyRequests)} of zero length.`],
      [this.filtered, `Left out ${requests(this.filtered)} outside the chosen times or device.`],
      [clock.wideTimes, `Kept every tick of ${countOf(clock.wideTimes, "timestamp")} past 2^53.`],
      [
        clock.backwardSteps,
        `Time steps back for ${requests(clock.backwardSteps)}; each is issued with the one before it.`,
      ],
      [
        clock.jumps,
        `Removed ${countOf(clock.jumps, "clock jump")} (over 30 days ahead, or a minute back).`,
      ],
      [clock.longGaps, `Kept ${countOf(clock.longGaps, "idle gap")} of an hour or more.`],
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
    ];
    return notices.filter(([count]) => count > 0).map(([, text]) => text);
  }

  /** Returns false if the reader's request is filtered out. */
  private take(): boolean {
    const { reader, shape } = this;
    const traceNs = reader.clock.timeNs;
    const device = reader.device;
    if (
      traceNs < shape.fromNs ||
      traceNs >= shape.toNs ||
      (shape.device !== "all" && String(device) !== shape.device)
    ) {
      if (this.loop === 0) this.filtered++;
      return false;
    }
    this.timeNs = this.loopStartNs + (traceNs - shape.fromNs) / shape.rate;
    if (!(this.timeNs < MAX_SPAN_NS)) {
      throw new InputError(
        `${printable(this.path)}: it spans over 100 days. Check trace.timeUnit, or set trace.rate or trace.to.`,
      );
    }
    this.op = reader.op;
    this.offsetBytes = reader.offsetBytes;
    this.bytes =
      shape.sizeScale === 1
        ? reader.bytes
        : Math.min(MAX_REQUEST_BYTES, roundUp(reader.bytes * shape.sizeScale, SECTOR_BYTES));
    if (this.loop === 0) this.note(device);
    return true;
  }

  private note(device: string | number): void {
    const { offsetBytes, bytes, target } = this;
    if (device !== this.lastDevice && this.devices.size < MOST_DEVICES_COUNTED)
      this.devices.add(device);
    this.lastDevice = device;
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
        : `it holds no requests. In ${this.dialect.format.name} they are: ${this.dialect.format.layout}`;
    throw new InputError(`${printable(this.path)}: ${cause}.`);
  }
}
