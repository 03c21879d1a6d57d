type Point = ArrayLike<number>;

interface Merge {
  readonly kept: number;
  readonly absorbed: number;
  readonly cost: number;
}

function squaredDistance(a: Point, b: Point): number {
  let sum = 0;
  for (let axis = 0; axis < a.length; axis++) sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return sum;
}

export function nearest(centres: readonly Point[], point: Point): number {
  let [best, bestDistance] = [0, Infinity];
  for (let index = 0; index < centres.length; index++) {
    const distance = squaredDistance(centres[index], point);
    if (distance < bestDistance) [best, bestDistance] = [index, distance];
  }
  return best;
}

/**
 * Agglomerative clustering by Ward's rule: always merge the two clusters that add least variance.
 * Following chains of nearest neighbours finds the same merges in quadratic time and linear memory.
 */
export class WardClustering {
  private readonly merges: Merge[] = [];

  constructor(private readonly points: readonly Point[]) {
    const centres = points.map((point) => Float64Array.from(point));
    const sizes = new Float64Array(points.length).fill(1);
    const active = [...points.keys()];
    const costOf = (a: number, b: number): number =>
      ((sizes[a] * sizes[b]) / (sizes[a] + sizes[b])) * squaredDistance(centres[a], centres[b]);

    for (const chain: number[] = []; active.length > 1;) {
      if (chain.length === 0) chain.push(active[0]);
      const tip = chain[chain.length - 1];
      const before = chain.at(-2);
      // Ties go to the link before, or the chain could circle.
      let [partner, cost] = before === undefined ? [-1, Infinity] : [before, costOf(tip, before)];
      for (const other of active) {
        const otherCost = other === tip ? Infinity : costOf(tip, other);
        if (otherCost < cost) [partner, cost] = [other, otherCost];
      }
      if (partner !== before) {
        chain.push(partner);
        continue;
      }
      chain.length -= 2;
      const share = sizes[tip] / (sizes[tip] + sizes[partner]);
      centres[partner] = centres[partner].map(
        (value, axis) => value + share * (centres[tip][axis] - value),
      );
      sizes[partner] += sizes[tip];
      active.splice(active.indexOf(tip), 1);
      this.merges.push({ kept: partner, absorbed: tip, cost });
    }
    this.merges.sort((a, b) => a.cost - b.cost);
  }

  /** The means of the clusters when `count` are left, the largest cluster first. */
  centres(count: number): number[][] {
    const { points } = this;
    const parents = [...points.keys()];
    const rootOf = (start: number): number => {
      let node = start;
      while (parents[node] !== node) node = parents[node] = parents[parents[node]];
      return node;
    };
    for (const { kept, absorbed } of this.merges.slice(0, Math.max(0, points.length - count))) {
      parents[rootOf(absorbed)] = rootOf(kept);
    }
    const clusters = new Map<number, Point[]>();
    points.forEach((point, index) => {
      const members = clusters.get(rootOf(index)) ?? [];
      members.push(point);
      clusters.set(rootOf(index), members);
    });
    const meanOf = (members: Point[]): number[] =>
      Array.from(
        members[0],
        (_, axis) => members.reduce((sum, point) => sum + point[axis], 0) / members.length,
      );
    return [...clusters.values()].sort((a, b) => b.length - a.length).map(meanOf);
  }
}
