import { expect } from "chai";
import { Random } from "../../sim/random";
import { SparseTable } from "../../sim/sparse-table";

describe("a sparse table", () => {
  for (const [form, mostFlatEntries] of [
    ["flat", Infinity],
    ["packed", 0],
  ]) {
    it(`holds what an array would, and finds its entries in order: ${form}`, () => {
      const [table, plain] = [new SparseTable(9001, mostFlatEntries), new Int32Array(9001)];
      const random = new Random(1, "test");
      for (const index of [
        9000,
        0,
        ...Array.from({ length: 300 }, () => 3000 + random.below(2500)),
      ])
        table.set(index, (plain[index] = index % 5 === 1 ? 0 : random.int32()));
      expect(plain.every((value, index) => table.get(index) === value)).to.equal(true);
      const found = [];
      for (let at = table.nextSet(0, 9001); at < 9001; at = table.nextSet(at + 1, 9001))
        found.push(at);
      expect(found).to.deep.equal([...plain.keys()].filter((index) => plain[index] !== 0));
      expect(table.nextSet(1, 2000)).to.equal(2000);
    });
  }
});
