export interface Indexed<Item> {
  readonly chunk: number;
  nextInBucket: Item | undefined;
}

const LEAST_BUCKET_BITS = 8;

/** A hash table from chunk to item, chained through the items so that it allocates nothing. */
export class ChunkIndex<Item extends Indexed<Item>> {
  private shift = 32 - LEAST_BUCKET_BITS;
  private buckets = new Array<Item | undefined>(1 << LEAST_BUCKET_BITS).fill(undefined);
  private size = 0;

  get(chunk: number): Item | undefined {
    if (this.size === 0) return undefined;
    let item = this.buckets[this.bucketOf(chunk)];
    while (item !== undefined && item.chunk !== chunk) item = item.nextInBucket;
    return item;
  }

  /** No item for the same chunk may be in the index. */
  add(item: Item): void {
    if (++this.size * 2 > this.buckets.length) this.grow();
    this.link(item);
  }

  remove(item: Item): void {
    const bucket = this.bucketOf(item.chunk);
    let before = this.buckets[bucket] as Item;
    this.size--;
    if (before === item) {
      this.buckets[bucket] = item.nextInBucket;
      return;
    }
    while (before.nextInBucket !== item) before = before.nextInBucket as Item;
    before.nextInBucket = item.nextInBucket;
  }

  private bucketOf(chunk: number): number {
    return Math.imul(chunk, 0x9e3779b1) >>> this.shift;
  }

  private link(item: Item): void {
    const bucket = this.bucketOf(item.chunk);
    item.nextInBucket = this.buckets[bucket];
    this.buckets[bucket] = item;
  }

  private grow(): void {
    const old = this.buckets;
    this.buckets = new Array<Item | undefined>(old.length * 2).fill(undefined);
    this.shift--;
    for (let item of old) {
      while (item !== undefined) {
        const next: Item | undefined = item.nextInBucket;
        this.link(item);
        item = next;
      }
    }
  }
}
