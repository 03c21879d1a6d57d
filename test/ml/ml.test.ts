import { expect } from "chai";
import { trainDictionary } from "../../ml/dictionary";
import { Forest, isSoundTree, LEAF } from "../../ml/forest";
import { growTree } from "../../ml/grow-tree";
import { WardClustering } from "../../ml/ward";
import { Random } from "../../sim/random";
import { noise } from "../support/data";

const random = new Random(1, "ml");

describe("Ward clustering", () => {
  it("makes the same clusters as merging the cheapest pair each time", () => {
    const points = Array.from({ length: 60 }, () => [random.fraction(), random.fraction()]);
    const meanOf = (members) =>
      [0, 1].map((axis) => members.reduce((sum, point) => sum + point[axis], 0) / members.length);
    const spreadOf = (members) =>
      members.reduce(
        (sum, [x, y]) => sum + (x - meanOf(members)[0]) ** 2 + (y - meanOf(members)[1]) ** 2,
        0,
      );
    let clusters = points.map((point) => [point]);
    while (clusters.length > 5) {
      const pairs = clusters.flatMap((a, at) =>
        clusters
          .slice(at + 1)
          .map((b) => ({ a, b, cost: spreadOf([...a, ...b]) - spreadOf(a) - spreadOf(b) })),
      );
      const { a, b } = pairs.reduce((best, pair) => (pair.cost < best.cost ? pair : best));
      clusters = [...clusters.filter((other) => other !== a && other !== b), [...a, ...b]];
    }
    const rounded = (centres) =>
      centres.map((centre) => centre.map((value) => value.toFixed(9)).join()).sort();
    expect(rounded(new WardClustering(points).centres(5))).to.deep.equal(
      rounded(clusters.map(meanOf)),
    );
  });

  it("copes with identical points", () => {
    expect(new WardClustering([[1], [1], [1], [9], [9]]).centres(2)).to.deep.equal([[1], [9]]);
  });
});

describe("a forest", () => {
  it("follows its trees and takes a vote", () => {
    const tree = [0, 5, 1, 2, LEAF, 0, LEAF, 1, LEAF, 2];
    const rows = [
      [4, 1],
      [4, 2],
      [5, 0],
    ];
    expect(rows.map((row) => new Forest([tree], 3).predict(row))).to.deep.equal([0, 1, 2]);
    expect(new Forest([tree, [LEAF, 1], [LEAF, 1]], 3).predict([9, 9])).to.equal(1);
    expect(
      [tree, tree.slice(0, -2), [...tree, LEAF, 0], [LEAF, 3], []].map((one) =>
        isSoundTree(one, 2, 3),
      ),
    ).to.deep.equal([true, false, false, false, false]);
  });

  it("learns a rule that holds on rows it never saw", () => {
    const examples = (count) =>
      Array.from({ length: count }, () => {
        const row = [random.fraction(), random.fraction(), random.fraction(), random.fraction()];
        return { row, label: (row[1] > 0.5 ? 2 : 0) + (row[3] > row[0] ? 1 : 0) };
      });
    const training = examples(1200);
    const forest = new Forest(
      Array.from({ length: 5 }, () => growTree(training, 0.75, random)),
      4,
    );
    expect(
      examples(500).filter(({ row, label }) => forest.predict(row) === label).length,
    ).to.be.above(460);
  });
});

describe("a trained dictionary", () => {
  it("holds what many samples share, the commonest last, and little else", () => {
    const [common, rarer] = [noise(random, 200), noise(random, 200)];
    const samples = Array.from({ length: 60 }, (_, index) =>
      Buffer.concat([noise(random, 1000), index % 4 ? common : rarer, noise(random, 1000)]),
    );
    const dictionary = trainDictionary(samples, 1024);
    expect(dictionary.length).to.be.at.most(1024);
    expect(dictionary.indexOf(rarer)).to.be.at.least(0);
    expect(dictionary.indexOf(common)).to.be.above(dictionary.indexOf(rarer));
  });

  it("is empty where there is nothing to share, whatever was trained before", () => {
    const shared = noise(random, 4096);
    for (const samples of [
      [],
      [Buffer.from("short")],
      [shared],
      [Buffer.alloc(99), Buffer.alloc(99)],
    ]) {
      expect(trainDictionary([shared, shared], 1024)).to.have.length(1024);
      expect(trainDictionary(samples, 1024)).to.have.length(0);
    }
  });
});
