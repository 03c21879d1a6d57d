export interface Linked<Item> {
  previous: Item | undefined;
  next: Item | undefined;
}

/** A list threaded through its items, which can therefore leave from anywhere at no cost. */
export class LinkedList<Item extends Linked<Item>> {
  first: Item | undefined = undefined;
  private last: Item | undefined = undefined;
  length = 0;

  append(item: Item): void {
    item.previous = this.last;
    item.next = undefined;
    if (this.last === undefined) this.first = item;
    else this.last.next = item;
    this.last = item;
    this.length++;
  }

  /** Before `later`, or at the end without one. */
  insert(item: Item, later: Item | undefined): void {
    if (later === undefined) return this.append(item);
    item.previous = later.previous;
    item.next = later;
    if (later.previous === undefined) this.first = item;
    else later.previous.next = item;
    later.previous = item;
    this.length++;
  }

  remove(item: Item): void {
    if (item.previous === undefined) this.first = item.next;
    else item.previous.next = item.next;
    if (item.next === undefined) this.last = item.previous;
    else item.next.previous = item.previous;
    this.length--;
  }
}
