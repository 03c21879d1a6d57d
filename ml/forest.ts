/** In place of a feature number. */
export const LEAF = -1;

/** Nodes in preorder, two numbers each: a feature and its threshold, or LEAF and a class. */
export type Tree = readonly number[];

/** Whether the numbers make exactly one tree over these features and classes. */
export function isSoundTree(tree: Tree, featureCount: number, classCount: number): boolean {
  const isIndex = (value: number, count: number): boolean =>
    Number.isInteger(value) && value >= 0 && value < count;
  let missingNodes = 1;
  for (let at = 0; at < tree.length; at += 2) {
    const [feature, value] = [tree[at], tree[at + 1]];
    const isSound =
      feature === LEAF
        ? isIndex(value, classCount)
        : isIndex(feature, featureCount) && Number.isFinite(value);
    if (missingNodes === 0 || !isSound) return false;
    missingNodes += feature === LEAF ? -1 : 1;
  }
  return missingNodes === 0;
}

/** Decision trees flattened into arrays, which vote on a class. */
export class Forest {
  private readonly features: Int8Array;
  private readonly values: Float32Array;
  /** A node's lesser child is the next node, and its greater child is here. */
  private readonly greaterChildren: Int32Array;
  private readonly roots: Int32Array;
  private readonly votes: Int32Array;

  constructor(trees: readonly Tree[], classCount: number) {
    const nodeCount = trees.reduce((sum, tree) => sum + tree.length / 2, 0);
    this.features = new Int8Array(nodeCount);
    this.values = new Float32Array(nodeCount);
    this.greaterChildren = new Int32Array(nodeCount);
    this.roots = new Int32Array(trees.length);
    this.votes = new Int32Array(classCount);
    let node = 0;
    for (const [index, tree] of trees.entries()) {
      this.roots[index] = node;
      const awaitingGreater: number[] = [];
      for (let at = 0; at < tree.length; at += 2, node++) {
        this.features[node] = tree[at];
        this.values[node] = tree[at + 1];
        if (tree[at] !== LEAF) awaitingGreater.push(node);
        else if (awaitingGreater.length > 0)
          this.greaterChildren[awaitingGreater.pop() as number] = node + 1;
      }
    }
  }

  get bytes(): number {
    return this.features.byteLength + this.values.byteLength + this.greaterChildren.byteLength;
  }

  /** Of classes with equal votes, the one that got there first wins. */
  predict(row: ArrayLike<number>): number {
    const { features, values, greaterChildren, roots, votes } = this;
    votes.fill(0);
    let winner = 0;
    for (let tree = 0; tree < roots.length; tree++) {
      let node = roots[tree];
      for (let feature = features[node]; feature !== LEAF; feature = features[node]) {
        node = row[feature] < values[node] ? node + 1 : greaterChildren[node];
      }
      const voted = values[node] | 0;
      if (++votes[voted] > votes[winner]) winner = voted;
      // With half of the votes it cannot be overtaken.
      if (2 * votes[winner] >= roots.length) break;
    }
    return winner;
  }
}
