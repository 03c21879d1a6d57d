import type { Layout } from "./layout";

const MOST_BUCKETS = 256;
export const NO_GROUP = -1;

/** Each lane's closed groups, in lists by how full they are, so that the emptiest is at hand. */
export class GroupBuckets {
  readonly bucketsPerLane: number;
  private readonly bucketsPerByte: number;
  private readonly heads: Int32Array;
  private readonly nexts: Int32Array;
  private readonly previouses: Int32Array;
  private readonly bucketOfGroup: Int32Array;

  constructor(private readonly layout: Layout) {
    const steps = Math.min(MOST_BUCKETS, Math.ceil(layout.groupBytes / layout.chunkBytes));
    this.bucketsPerLane = steps + 1;
    this.bucketsPerByte = steps / layout.groupBytes;
    this.heads = new Int32Array(layout.lanes * this.bucketsPerLane).fill(NO_GROUP);
    this.nexts = new Int32Array(layout.groups);
    this.previouses = new Int32Array(layout.groups);
    this.bucketOfGroup = new Int32Array(layout.groups);
  }

  firstIn(lane: number, bucket: number): number {
    return this.heads[lane * this.bucketsPerLane + bucket];
  }

  after(group: number): number {
    return this.nexts[group];
  }

  add(group: number, validBytes: number): void {
    const bucket = this.bucketFor(group, validBytes);
    const head = this.heads[bucket];
    this.nexts[group] = head;
    this.previouses[group] = NO_GROUP;
    if (head !== NO_GROUP) this.previouses[head] = group;
    this.heads[bucket] = group;
    this.bucketOfGroup[group] = bucket;
  }

  remove(group: number): void {
    const next = this.nexts[group];
    const previous = this.previouses[group];
    if (previous === NO_GROUP) this.heads[this.bucketOfGroup[group]] = next;
    else this.nexts[previous] = next;
    if (next !== NO_GROUP) this.previouses[next] = previous;
  }

  update(group: number, validBytes: number): void {
    if (this.bucketFor(group, validBytes) === this.bucketOfGroup[group]) return;
    this.remove(group);
    this.add(group, validBytes);
  }

  private bucketFor(group: number, validBytes: number): number {
    const laneStart = this.layout.laneOfGroup(group) * this.bucketsPerLane;
    return laneStart + ((validBytes * this.bucketsPerByte) | 0);
  }
}
