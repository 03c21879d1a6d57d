import { expect } from "chai";
import fc from "fast-check";
import { Clock } from "../../sim/clock";
import { Histogram } from "../../sim/histogram";
import { Permutation } from "../../sim/permutation";
import { Random } from "../../sim/random";
import {
  BANDWIDTH,
  formatExact,
  formatRounded,
  parseQuantity,
  SHARE,
  SIZE,
  TIME,
} from "../../sim/units";
import { seeded } from "../support/seeded";

describe("the clock", () => {
  it("fires events by time, and equal times in the order set", () => {
    const property = fc.property(
      fc.array(fc.nat(40), { maxLength: 700, size: "max" }),
      (delays) => {
        const clock = new Clock();
        const [expected, fired] = [[], []];
        delays.forEach((delay, order) => {
          expected.push([clock.nowNs + delay, order]);
          clock.schedule(
            clock.createTimer(() => fired.push([clock.nowNs, order])),
            clock.nowNs + delay,
          );
          if (order % 3 === 2) clock.runSlice(1);
        });
        clock.runSlice(Infinity);
        expect(fired).to.deep.equal(expected.sort((a, b) => a[0] - b[0] || a[1] - b[1]));
      },
    );
    fc.assert(property, seeded(40));
  });

  it("refuses an event in the past, or at no time at all", () => {
    const clock = new Clock();
    const timer = clock.createTimer(() => {});
    expect(() => clock.schedule(timer, -1)).to.throw(/set for -1/);
    expect(() => clock.schedule(timer, NaN)).to.throw(/set for NaN/);
  });
});

describe("a histogram", () => {
  it("is within 1% at every percentile up to p99.99 of a long tail", () => {
    const random = new Random(1, "tail");
    const values = Float64Array.from(
      { length: 300_000 },
      () => 5000 / (1 - random.fraction()) ** 1.2,
    );
    const [merged, other] = [new Histogram(), new Histogram()];
    values.forEach((value, index) => (index % 2 ? merged : other).record(value));
    merged.add(other);
    values.sort();
    for (const percent of [1, 50, 90, 99, 99.9, 99.99, 100]) {
      const exact = values[Math.round((percent / 100) * values.length) - 1];
      expect(merged.percentile(percent)).to.be.closeTo(exact, exact / 100);
    }
    expect(merged.max).to.equal(values.at(-1));
    expect(
      merged.mean / (values.reduce((sum, value) => sum + value) / values.length),
    ).to.be.closeTo(1, 1e-9);
  });
});

describe("random numbers", () => {
  const draws = (seed, purpose) => {
    const random = new Random(seed, purpose);
    return Array.from({ length: 50_000 }, () => random.below(10));
  };

  it("repeat for one seed and purpose only", () => {
    expect(draws(1, "a")).to.deep.equal(draws(1, "a"));
    expect(draws(1, "a")).not.to.deep.equal(draws(2, "a"));
    expect(draws(1, "a")).not.to.deep.equal(draws(1, "b"));
  });

  it("are uniform", () => {
    const counts = new Array(10).fill(0);
    for (const draw of draws(3, "a")) counts[draw]++;
    for (const count of counts) expect(count).to.be.closeTo(5000, 250);
  });

  it("permute any range", () => {
    for (const size of [1, 2, 7, 1000, 4097]) {
      const permutation = new Permutation(size, new Random(1, "order"));
      const values = Array.from({ length: size }, (_, index) => permutation.at(index));
      expect(values.toSorted((a, b) => a - b)).to.deep.equal([...values.keys()]);
      if (size > 100)
        expect(values.filter((value, index) => value === index).length).to.be.below(10);
    }
  });
});

describe("units", () => {
  it("round up into the next unit", () => {
    const rounded = [999.4e6, 999.6e6].map((ns) => formatRounded(ns, TIME));
    expect(rounded).to.deep.equal(["999 ms", "1 s"]);
  });

  it("are read as people type them", () => {
    const cases = [
      ["16KiB", SIZE, 16384],
      ["16 kib", SIZE, 16384],
      ["16k", SIZE, 16384],
      ["1.5GiB", SIZE, 1610612736],
      ["2GB", SIZE, 2e9],
      ["4096", SIZE, 4096],
      ["3.8ms", TIME, 3.8e6],
      ["75µs", TIME, 75000],
      ["0", TIME, 0],
      ["333MT/s", BANDWIDTH, 333e6],
      ["7%", SHARE, 0.07],
    ];
    for (const [text, measure, value] of cases)
      expect(parseQuantity(text, measure), text).to.equal(value);
  });

  it("are never guessed", () => {
    expect(() => parseQuantity("75", TIME)).to.throw(/needs a unit/);
    expect(() => parseQuantity("1,5GiB", SIZE)).to.throw(/cannot read/);
  });

  it("survive being printed", () => {
    const property = fc.property(
      fc.nat(),
      fc.constantFrom(SIZE, TIME, BANDWIDTH),
      (value, measure) => {
        expect(parseQuantity(formatExact(value, measure), measure)).to.equal(value);
      },
    );
    fc.assert(property, seeded(200));
  });
});
