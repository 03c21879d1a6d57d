const BITS = 32;

/** A set of small numbers that finds the next member without scanning, as each level marks the words in use below it. */
class OrderedSet {
  private readonly words: Int32Array;
  private readonly wordsInUse: OrderedSet | undefined;

  constructor(count: number) {
    this.words = new Int32Array(Math.ceil(count / BITS));
    this.wordsInUse = count > BITS ? new OrderedSet(this.words.length) : undefined;
  }

  has(member: number): boolean {
    return (this.words[member >> 5] & (1 << member)) !== 0;
  }

  set(member: number, isIn: boolean): void {
    const word = member >> 5;
    const before = this.words[word];
    this.words[word] = isIn ? before | (1 << member) : before & ~(1 << member);
    if (before === 0 || this.words[word] === 0) this.wordsInUse?.set(word, this.words[word] !== 0);
  }

  atOrAfter(from: number): number | undefined {
    const word = from >> 5;
    const bits = word < this.words.length ? this.words[word] & (-1 << from) : 0;
    if (bits !== 0) return word * BITS + BITS - 1 - Math.clz32(bits & -bits);
    const later = this.wordsInUse?.atOrAfter(word + 1);
    return later === undefined ? undefined : this.atOrAfter(later * BITS);
  }
}

/** Where a rotation through some names has got to. */
export interface Rotor {
  next: number;
}

/** A fileset's names, which exist or do not, picked as Filebench's `fileset_pick` does. */
export class Names {
  private readonly present: OrderedSet;
  private readonly absent: OrderedSet;
  private readonly presentRotor: Rotor = { next: 0 };
  private readonly absentRotor: Rotor = { next: 0 };

  constructor(readonly count: number) {
    this.present = new OrderedSet(count);
    this.absent = new OrderedSet(count);
    for (let name = 0; name < count; name++) this.absent.set(name, true);
  }

  exists(name: number): boolean {
    return this.present.has(name);
  }

  set(name: number, exists: boolean): void {
    this.present.set(name, exists);
    this.absent.set(name, !exists);
  }

  /** The first of its kind from `index` on, going round. Undefined if there is none. */
  from(index: number, exists: boolean): number | undefined {
    const names = exists ? this.present : this.absent;
    return names.atOrAfter(Math.floor(index) % (this.count || 1)) ?? names.atOrAfter(0);
  }

  /** The next of its kind, in a rotation that all threads share unless one brings its own. */
  next(exists: boolean, rotor = exists ? this.presentRotor : this.absentRotor): number | undefined {
    const name = this.from(rotor.next, exists);
    if (name !== undefined) rotor.next = name + 1;
    return name;
  }
}
