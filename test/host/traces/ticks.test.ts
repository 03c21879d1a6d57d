import { expect } from "chai";
import { listed, noticesOf } from "../../support/traces";

const table = (name, times) =>
  `${name},op,offset,size\n${times.map((time) => `${time},R,0,512`).join("\n")}`;
const timesUs = (text, set?) => listed(text, set).map((line) => Number(line.split(" ")[0]));
const repeated = (counts, timeOf) =>
  counts.flatMap((count, tick) => Array(count).fill(timeOf(tick)));

describe("requests that share a time", () => {
  it("are spread over a coarse tick, and not over the gap after it", () => {
    const expected = [0, 250, 500, 750, 1000, 9000, 9500];
    expect(timesUs(table("time_ms", [3, 3, 3, 3, 4, 12, 12]))).to.deep.equal(expected);
    expect(
      timesUs(table("time_ms", ["3.0", "3.0", "3.0", "3.0", "4.0", "12.0", "12.0"])),
    ).to.deep.equal(expected);
    expect(timesUs(table("time_s", [0.001, 0.001, 0.001, 0.001, 0.002, 0.01, 0.01]))).to.deep.equal(
      expected,
    );
  });

  it("stay a burst at a fine tick", async () => {
    for (const text of [
      table("time_us", [0, 0, 1000, 1000]),
      table("time_s", ["0.000000", "0.000000", "0.001000", "0.001000"]),
    ]) {
      expect(timesUs(text)).to.deep.equal([0, 0, 1000, 1000]);
      expect(await noticesOf(text)).not.to.match(/spread/i);
    }
  });

  const counts = [25, 50, 20, 10, 40];

  it("are spread if a coarse clock is written in a fine unit", () => {
    const dates = table(
      "time_us",
      repeated(counts, (tick) => 1.6e15 + tick * 15_625),
    );
    expect(timesUs(dates).slice(24, 27)).to.deep.equal([15_000, 15_625, 15_937.5]);
    const seconds = table(
      "time_ms",
      repeated(counts, (tick) => `${tick * 1000}.000`),
    );
    expect(timesUs(seconds).slice(24, 27)).to.deep.equal([960_000, 1e6, 1_020_000]);
  });

  it("stay bursts on a generator's grid", () => {
    expect(
      timesUs(
        table(
          "time_ns",
          repeated(counts, (tick) => tick * 1e6),
        ),
      )[24],
    ).to.equal(0);
  });

  it("stay bursts if those are regular, with a notice of the setting", async () => {
    const text = table(
      "time_ns",
      repeated(Array(8).fill(20), (tick) => tick * 1e9),
    );
    expect(timesUs(text)[19]).to.equal(0);
    expect(await noticesOf(text)).to.match(/bursts, 1s apart.*trace.spread=1s/);
    expect(timesUs(text, { "trace.spread": "1s" })[19]).to.equal(950_000);
    expect(timesUs(text, { "trace.spread": "1h" })[19]).to.equal(950_000);
  });

  it("are spread however many they are", () => {
    const times = timesUs(
      table(
        "time_s",
        repeated([20_000, 10_000], (tick) => tick),
      ),
    );
    expect(times).to.have.length(30_000);
    expect(
      times.every((timeUs, at) => timeUs === (at < 20_000 ? at * 50 : at * 100 - 1e6)),
    ).to.equal(true);
  });

  it("are spread after a device is picked, and before the trace is cut, rerated and looped", async () => {
    const text = [1, 1, 2, 2].map((volume) => `1600000000,0,8,0,${volume}`).join("\n");
    expect(timesUs(text, { "trace.device": 2 })).to.deep.equal([0, 500_000]);
    expect(timesUs(text, { "trace.to": "500ms", "trace.rate": 10 })).to.deep.equal([0, 25_000]);
    expect(timesUs(text, { "trace.loops": 2 }).slice(3, 6)).to.deep.equal([
      750_000, 937_500, 1_187_500,
    ]);
    expect(await noticesOf(text, { "trace.loops": 2 })).to.match(/Spread 4 requests/);
  });
});
