import { Directive } from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import { UNTAGGED } from "../ftl/stream-policy";
import type { Fdp } from "./fdp";

/** In place of a stream, for a write that names a directive which is not enabled. */
export const BAD_TAG = -2;

/** From the host's tags to the FTL's streams, by the Streams directive or by placement, which exclude each other. */
export class StreamTags {
  /** Streams that the namespace has asked to have for itself. */
  allocated = 0;
  /** By stream id, in the order opened. Stream 0 is left for untagged writes. */
  readonly open = new Map<number, number>();
  private hasStreams = false;

  constructor(
    readonly streams: number,
    private readonly fdp: Fdp,
  ) {}

  /** `identify` is none. */
  get enabled(): Directive {
    if (this.hasStreams) return Directive.streams;
    return this.fdp.fact("fdpDirective") === 1 ? Directive.placement : Directive.identify;
  }

  get mostOpen(): number {
    return this.allocated || this.streams - 1;
  }

  reset(): void {
    this.enable(Directive.streams, false);
    this.fdp.reset();
  }

  /** The placement directive lasts as long as its feature does. */
  enable(directive: Directive, isOn: boolean): void {
    if (directive === Directive.placement)
      return this.fdp.set({ fdpDirective: Number(isOn) }, this.fdp.isSaved);
    this.hasStreams = isOn;
    this.allocate(0);
  }

  allocate(count: number): void {
    this.allocated = count;
    for (const id of [...this.open.keys()].slice(count)) this.open.delete(id);
  }

  /** With no directive enabled, the specification has the tag ignored. */
  streamOf({ dword12, dword13 }: SubmissionEntry): number {
    const directive = (dword12 >> 20) & 0xf;
    if (directive === Directive.identify) return UNTAGGED;
    const { enabled } = this;
    if (enabled === Directive.identify) return UNTAGGED;
    const id = dword13 >>> 16;
    if (directive !== enabled) return BAD_TAG;
    if (directive === Directive.placement) {
      if (id < this.streams) return id;
      this.fdp.wroteToInvalidId(id);
      return UNTAGGED;
    }
    return id === 0 || this.streams === 1 ? UNTAGGED : (this.open.get(id) ?? this.openStream(id));
  }

  /** An id gets the stream of its own number if it can. When none is free, the oldest is released. */
  private openStream(id: number): number {
    const { open } = this;
    if (open.size >= this.mostOpen) open.delete(open.keys().next().value as number);
    const used = [...open.values()];
    let stream = id < this.streams && !used.includes(id) ? id : 1;
    while (used.includes(stream)) stream++;
    open.set(id, stream);
    return stream;
  }
}
