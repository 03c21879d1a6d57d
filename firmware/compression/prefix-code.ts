import { type BitReader, MAX_BITS } from "./bits";

/** Huffman's code lengths for these weights, none over MAX_BITS. */
export function codeLengthsFor(weights: ArrayLike<number>): Uint8Array {
  const count = weights.length;
  if (count === 1) return Uint8Array.of(1);
  // A weight and its index in one double sort natively. Indexes have at most 16 bits.
  const keys = new Float64Array(count).map((_, index) => weights[index] * 0x10000 + index).sort();
  const nodeWeights = new Float64Array(2 * count - 1);
  for (let leaf = 0; leaf < count; leaf++) nodeWeights[leaf] = Math.floor(keys[leaf] / 0x10000);

  // Leaves and inner nodes are each in order of weight, so the lightest is at the head of one.
  const parents = new Int32Array(2 * count - 1);
  for (let made = count, leaf = 0, inner = count; made < parents.length; made++) {
    for (let child = 0; child < 2; child++) {
      const takesLeaf = leaf < count && (inner === made || nodeWeights[leaf] <= nodeWeights[inner]);
      const node = takesLeaf ? leaf++ : inner++;
      nodeWeights[made] += nodeWeights[node];
      parents[node] = made;
    }
  }
  const depths = new Uint8Array(parents.length);
  for (let node = parents.length - 2; node >= 0; node--) depths[node] = depths[parents[node]] + 1;
  if (depths[0] > MAX_BITS)
    return codeLengthsFor(Array.from(weights, (weight) => Math.ceil(weight / 2)));

  const lengths = new Uint8Array(count);
  for (let leaf = 0; leaf < count; leaf++) lengths[keys[leaf] & 0xffff] = depths[leaf];
  return lengths;
}

/** The canonical prefix code with given lengths. Symbols are indexes into those. */
export class PrefixCode {
  readonly codes: Int32Array;
  /** By length: the first code past that length's, shifted to MAX_BITS. */
  private readonly limits = new Int32Array(MAX_BITS + 1);
  /** By length: what to add to a code to find its place in `symbolsByCode`. */
  private readonly offsets = new Int32Array(MAX_BITS + 1);
  private readonly symbolsByCode: Uint16Array;
  /** By a code's first byte, the shortest that it can be. */
  private readonly leastLengths = new Uint8Array(256);

  constructor(readonly lengths: Uint8Array) {
    const counts = new Int32Array(MAX_BITS + 1);
    for (let symbol = 0; symbol < lengths.length; symbol++) counts[lengths[symbol]]++;
    const nextCodes = new Int32Array(MAX_BITS + 1);
    for (let length = 1, code = 0, place = 0; length <= MAX_BITS; length++) {
      nextCodes[length] = code;
      this.offsets[length] = place - code;
      this.limits[length] = (code + counts[length]) << (MAX_BITS - length);
      place += counts[length];
      code = (code + counts[length]) << 1;
    }
    this.codes = new Int32Array(lengths.length);
    this.symbolsByCode = new Uint16Array(lengths.length);
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      const code = (this.codes[symbol] = nextCodes[lengths[symbol]]++);
      this.symbolsByCode[code + this.offsets[lengths[symbol]]] = symbol;
    }
    for (let byte = 0, length = 1; byte < 256; byte++) {
      while (length < MAX_BITS && byte << (MAX_BITS - 8) >= this.limits[length]) length++;
      this.leastLengths[byte] = length;
    }
  }

  readSymbol(reader: BitReader): number {
    const ahead = reader.peek();
    let length = this.leastLengths[ahead >> (MAX_BITS - 8)];
    while (length < MAX_BITS && ahead >= this.limits[length]) length++;
    reader.skip(length);
    return this.symbolsByCode[(ahead >> (MAX_BITS - length)) + this.offsets[length]];
  }
}
