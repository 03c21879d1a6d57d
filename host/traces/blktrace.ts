// blktrace's binary events, which are struct blk_io_trace of linux/blktrace_api.h.
import { DOUBLE_ZERO } from "../../sim/numbers";
import { KiB, SECTOR_BYTES } from "../../sim/units";
import { ByteSource } from "../files/byte-source";
import { Op } from "../workloads/workload";
import { counted, MAX_OFFSET_BYTES, otherEventsNotice, type RequestReader } from "./request-reader";

const MAGIC = 0x656174;
const VERSION = 7;
/** Where an event has its fields. A payload follows them. */
const EVENT = { time: 8, sector: 16, bytes: 24, action: 28, device: 36, payloadBytes: 46, end: 48 };
/** The bits of an action's upper half. */
const CATEGORY = {
  write: 1 << 1,
  flush: 1 << 2,
  passThrough: 1 << 9,
  notify: 1 << 10,
  discard: 1 << 13,
  fua: 1 << 15,
};
export const ACTIONS = { Q: 1, D: 7 };
const MINOR_BITS = 20;
/** It holds the longest event. */
const BUFFER_BYTES = 128 * KiB;

export function isBlktrace(head: Buffer): boolean {
  return (
    head.length >= 4 &&
    (head.readUIntLE(1, 3) === MAGIC || head.readUIntBE(0, 3) === MAGIC) &&
    // The magic spells "eat", and the version beside it is no letter.
    Math.min(head[0], head[3]) < 0x09
  );
}

/** The events of one file that have the wanted action. */
class EventFile {
  /** Of the current event, in two parts that a double holds exactly. */
  highNs = DOUBLE_ZERO;
  lowNs = DOUBLE_ZERO;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  category = 0;
  device = 0;
  otherEvents = 0;
  readonly source: ByteSource;
  private readonly buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private readonly view = new DataView(this.buffer.buffer);
  private readonly isLittleEndian: boolean;
  private position = 0;
  private filled = 0;
  private passedBytes = 0;

  constructor(
    path: string,
    private readonly action: number,
  ) {
    this.source = new ByteSource(path);
    this.isLittleEndian = this.source.stream.peek(1)[0] !== MAGIC >> 16;
  }

  next(): boolean {
    const { view, isLittleEndian } = this;
    while (this.hasBytes(EVENT.end)) {
      const magic = view.getUint32(this.position, isLittleEndian);
      if (magic !== ((MAGIC << 8) | VERSION)) this.refuseMagic(magic);
      const length = EVENT.end + view.getUint16(this.position + EVENT.payloadBytes, isLittleEndian);
      this.hasBytes(length);
      const at = this.position;
      const action = view.getUint32(at + EVENT.action, isLittleEndian);
      this.category = action >>> 16;
      const isNote = (this.category & CATEGORY.notify) !== 0;
      const isRequest = !isNote && (action & 0xff) === this.action && this.readRequest(at);
      this.position += length;
      if (isRequest) return true;
      if (!isNote) this.otherEvents++;
    }
    return false;
  }

  private readRequest(at: number): boolean {
    const { view, isLittleEndian, category } = this;
    const [high, low] = [isLittleEndian ? 4 : 0, isLittleEndian ? 0 : 4];
    this.highNs = view.getUint32(at + EVENT.time + high, isLittleEndian) * 2 ** 32;
    this.lowNs = view.getUint32(at + EVENT.time + low, isLittleEndian);
    this.device = view.getUint32(at + EVENT.device, isLittleEndian) | 0;
    const isPassThrough = (category & CATEGORY.passThrough) !== 0;
    this.bytes = isPassThrough ? 0 : view.getUint32(at + EVENT.bytes, isLittleEndian);
    if (this.bytes === 0) return (category & CATEGORY.flush) !== 0;
    const sector =
      view.getUint32(at + EVENT.sector + high, isLittleEndian) * 2 ** 32 +
      view.getUint32(at + EVENT.sector + low, isLittleEndian);
    this.offsetBytes = sector * SECTOR_BYTES;
    if (this.offsetBytes > MAX_OFFSET_BYTES) this.refuse("has an offset past the limit of 8 PiB");
    return true;
  }

  /** False at the file's end. Less than is wanted is an event cut short. */
  private hasBytes(count: number): boolean {
    const { buffer } = this;
    if (this.position + count <= this.filled) return true;
    this.passedBytes += this.position;
    this.filled = buffer.copy(buffer, 0, this.position, this.filled);
    this.position = 0;
    this.filled += this.source.stream.read(buffer.subarray(this.filled));
    if (this.filled > 0 && this.filled < count) this.refuse("is cut short");
    return this.filled > 0;
  }

  private refuseMagic(magic: number): never {
    if (magic >>> 8 !== MAGIC) this.refuse("is damaged");
    this.source.stream.refuse(
      `it has version ${magic & 0xff} of blktrace's events, and nandlab reads ${VERSION}. Give it blkparse's text`,
    );
  }

  private refuse(cause: string): never {
    const at = this.passedBytes + this.position;
    this.source.stream.refuse(
      `the blktrace event at byte ${at} ${cause}. Get a whole copy, or keep what is before it with head -c ${at}`,
    );
  }
}

const leadNs = (one: EventFile, other: EventFile): number =>
  other.highNs - one.highNs + (other.lowNs - one.lowNs);

/** Merges the files of all CPUs by time. Within a file, times may step back. */
export class BlktraceReader implements RequestReader {
  timeNs = DOUBLE_ZERO;
  op = Op.read;
  offsetBytes = DOUBLE_ZERO;
  bytes = DOUBLE_ZERO;
  device = "";

  private readonly files: EventFile[];
  /** Those that are at a request, with the earliest first. */
  private readonly queue: EventFile[];
  private readonly originHighNs: number;
  private deviceNumber = -1;
  /** The flush that goes ahead of the first file's request has been given. */
  private hasFlushed = false;

  constructor(paths: readonly string[], action: number) {
    this.files = paths.map((path) => new EventFile(path, action));
    this.queue = this.files.filter((file) => file.next()).sort((one, other) => leadNs(other, one));
    this.originHighNs = this.queue[0]?.highNs ?? 0;
  }

  get shareRead(): number {
    return this.files.reduce((sum, { source }) => sum + source.shareRead, 0) / this.files.length;
  }

  next(): boolean {
    if (this.queue.length === 0) return false;
    const file = this.queue[0];
    const { category, device } = file;
    this.timeNs = file.highNs - this.originHighNs + file.lowNs;
    if (device !== this.deviceNumber)
      this.device = `${device >>> MINOR_BITS},${device & ((1 << MINOR_BITS) - 1)}`;
    this.deviceNumber = device;
    const isFlush = (category & CATEGORY.flush) !== 0 && !this.hasFlushed;
    this.offsetBytes = isFlush ? 0 : file.offsetBytes;
    this.bytes = isFlush ? 0 : file.bytes;
    if (isFlush) this.op = Op.flush;
    else if ((category & CATEGORY.discard) !== 0) this.op = Op.trim;
    else if ((category & CATEGORY.write) === 0) this.op = Op.read;
    else this.op = (category & CATEGORY.fua) === 0 ? Op.write : Op.forcedWrite;
    this.hasFlushed = isFlush && file.bytes > 0;
    if (!this.hasFlushed) this.advanceFirst();
    return true;
  }

  describe(): string[] {
    return counted([
      otherEventsNotice(this.files.reduce((sum, file) => sum + file.otherEvents, 0)),
    ]);
  }

  private advanceFirst(): void {
    const { queue } = this;
    const file = queue[0];
    if (!file.next()) return void queue.shift();
    let place = 0;
    for (; place + 1 < queue.length && leadNs(queue[place + 1], file) > 0; place++)
      queue[place] = queue[place + 1];
    queue[place] = file;
  }
}
