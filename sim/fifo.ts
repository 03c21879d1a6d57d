/** A queue on a ring that grows to its busiest moment and then allocates nothing. */
export class Fifo<Item> {
  private ring: (Item | undefined)[] = new Array<Item | undefined>(8).fill(undefined);
  private head = 0;
  length = 0;

  get first(): Item | undefined {
    return this.ring[this.head];
  }

  push(item: Item): void {
    if (this.length === this.ring.length) this.grow();
    this.ring[(this.head + this.length++) & (this.ring.length - 1)] = item;
  }

  unshift(item: Item): void {
    if (this.length === this.ring.length) this.grow();
    this.head = (this.head - 1) & (this.ring.length - 1);
    this.ring[this.head] = item;
    this.length++;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.ring[this.head];
    this.ring[this.head] = undefined;
    this.head = (this.head + 1) & (this.ring.length - 1);
    this.length--;
    return item;
  }

  /** `index` counts from the first, and must be under `length`. */
  at(index: number): Item {
    return this.ring[(this.head + index) & (this.ring.length - 1)] as Item;
  }

  removeAt(index: number): Item {
    const item = this.at(index);
    for (let to = index; to > 0; to--)
      this.ring[(this.head + to) & (this.ring.length - 1)] = this.at(to - 1);
    this.shift();
    return item;
  }

  *[Symbol.iterator](): Generator<Item, void> {
    for (let index = 0; index < this.length; index++) yield this.at(index);
  }

  private grow(): void {
    const room = new Array<Item | undefined>(this.length).fill(undefined);
    this.ring = [...this.ring.slice(this.head), ...this.ring.slice(0, this.head), ...room];
    this.head = 0;
  }
}
