/** Recycles objects. It makes them as needed, so an unused limit costs no memory. */
export class Pool<Item> {
  private readonly spare: Item[] = [];
  private spareCount = 0;
  inUse = 0;

  constructor(
    private readonly create: () => Item,
    private readonly limit = Infinity,
  ) {}

  get isExhausted(): boolean {
    return this.inUse >= this.limit;
  }

  take(): Item {
    this.inUse++;
    return this.spareCount > 0 ? this.spare[--this.spareCount] : this.create();
  }

  release(item: Item): void {
    this.inUse--;
    this.spare[this.spareCount++] = item;
  }
}
