import { RandomForestClassifier } from "ml-random-forest";
import type { Random } from "../sim/random";
import { LEAF, type Tree } from "./forest";

// ml-random-forest takes time in the square of its rows. So a tree is grown in pieces: a shallow
// tree from a small sample, then another under each of its leaves from the rows that got there.
const PIECE_ROWS = 120;
const PIECE_DEPTH = 3;
const LEAST_ROWS_TO_SPLIT = 8;
const MOST_PIECES_DEEP = 12;

export interface Example {
  readonly row: readonly number[];
  readonly label: number;
}

interface LibraryNode {
  readonly left?: LibraryNode;
  readonly right?: LibraryNode;
  readonly splitColumn: number;
  readonly splitValue: number;
}

interface LibraryForest {
  readonly estimators: readonly { readonly root: LibraryNode }[];
  /** By tree, the feature that each of its columns is. */
  readonly indexes: readonly (readonly number[])[];
}

function leafFor(examples: readonly Example[]): { leaf: Tree; isPure: boolean } {
  const counts = new Map<number, number>();
  for (const { label } of examples) counts.set(label, (counts.get(label) ?? 0) + 1);
  const [commonest] = [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
  return { leaf: [LEAF, commonest], isPure: counts.size === 1 };
}

class Grower {
  constructor(
    private readonly featureShare: number,
    private readonly random: Random,
  ) {}

  grow(examples: readonly Example[], depth: number): Tree {
    const { leaf, isPure } = leafFor(examples);
    if (isPure || examples.length < LEAST_ROWS_TO_SPLIT || depth === MOST_PIECES_DEEP) return leaf;
    const sample = this.sampleOf(examples);
    // The library needs two labels. A sample that missed the rare ones says to stop here.
    if (leafFor(sample).isPure) return leaf;
    const forest = new RandomForestClassifier({
      nEstimators: 1,
      maxFeatures: Math.ceil(this.featureShare * sample[0].row.length),
      replacement: false,
      useSampleBagging: false,
      noOOB: true,
      seed: this.random.below(2 ** 31),
      treeOptions: { maxDepth: PIECE_DEPTH, minNumSamples: LEAST_ROWS_TO_SPLIT - 1 },
    });
    forest.train(
      sample.map(({ row }) => [...row]),
      sample.map(({ label }) => label),
    );
    const { estimators, indexes } = forest as unknown as LibraryForest;
    return this.graft(estimators[0].root, indexes[0], examples, depth) ?? leaf;
  }

  /** Undefined if the node does not divide the examples. */
  private graft(
    node: LibraryNode,
    columns: readonly number[],
    examples: readonly Example[],
    depth: number,
  ): Tree | undefined {
    if (node.left === undefined || node.right === undefined) return undefined;
    const feature = columns[node.splitColumn];
    const threshold = Number(node.splitValue.toPrecision(3));
    const lesser = examples.filter(({ row }) => row[feature] < threshold);
    const greater = examples.filter(({ row }) => row[feature] >= threshold);
    if (lesser.length === 0 || greater.length === 0) return undefined;
    const left = this.graft(node.left, columns, lesser, depth) ?? this.grow(lesser, depth + 1);
    const right = this.graft(node.right, columns, greater, depth) ?? this.grow(greater, depth + 1);
    const areSameLeaf = left[0] === LEAF && right[0] === LEAF && left[1] === right[1];
    return areSameLeaf ? left : [feature, threshold, ...left, ...right];
  }

  private sampleOf(examples: readonly Example[]): readonly Example[] {
    if (examples.length <= PIECE_ROWS) return examples;
    return Array.from({ length: PIECE_ROWS }, () => examples[this.random.below(examples.length)]);
  }
}

/** One decision tree. Each piece of it sees a random `featureShare` of the features. */
export function growTree(examples: readonly Example[], featureShare: number, random: Random): Tree {
  return new Grower(featureShare, random).grow(examples, 0);
}
