import { Directive } from "../../nvme/constants";
import type { SubmissionEntry } from "../../nvme/entries";
import { UNTAGGED } from "../ftl/stream-policy";

/** In place of a stream, for a write that names a directive which is not enabled. */
export const BAD_TAG = -2;

/** From the host's tags to the FTL's streams. A reset or a power cut forgets it all. */
export class StreamTags {
  /** `identify` is none. The other two exclude each other. */
  enabled = Directive.identify;
  hasPlacementFeature = false;
  /** Streams that the namespace has asked to have for itself. */
  allocated = 0;
  /** By stream id, in the order opened. Stream 0 is left for untagged writes. */
  readonly open = new Map<number, number>();

  constructor(readonly streams: number) {}

  get mostOpen(): number {
    return this.allocated || this.streams - 1;
  }

  reset(): void {
    this.enable(Directive.identify);
    this.hasPlacementFeature = false;
  }

  enable(directive: Directive): void {
    this.enabled = directive;
    this.allocate(0);
  }

  allocate(count: number): void {
    this.allocated = count;
    for (const id of [...this.open.keys()].slice(count)) this.open.delete(id);
  }

  /** With no directive enabled, the specification has the tag ignored. */
  streamOf({ dword12, dword13 }: SubmissionEntry): number {
    const directive = (dword12 >> 20) & 0xf;
    if (directive === Directive.identify || this.enabled === Directive.identify) return UNTAGGED;
    const id = dword13 >>> 16;
    if (directive !== this.enabled) return BAD_TAG;
    if (directive === Directive.placement) return id < this.streams ? id : UNTAGGED;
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
