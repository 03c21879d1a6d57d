// Real fio, on its null engine, logs what it would do. Our generator must do the same.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { MiB } from "../../sim/units";
import { directoryWith, job } from "../support/files";
import { requestsOf } from "../support/requests";

const SIZE_BYTES = 64 * MiB;

/** The share of requests that each key has. */
function sharesBy(requests, keyOf) {
  const shares = new Map();
  for (const request of requests)
    shares.set(keyOf(request), (shares.get(keyOf(request)) ?? 0) + 1 / requests.length);
  return shares;
}

/** Half the sum of the differences: the share of requests that would have to move. */
function distance(ours, theirs, keyOf) {
  const [a, b] = [sharesBy(ours, keyOf), sharesBy(theirs, keyOf)];
  return (
    [...new Set([...a.keys(), ...b.keys()])].reduce(
      (sum, key) => sum + Math.abs((a.get(key) ?? 0) - (b.get(key) ?? 0)),
      0,
    ) / 2
  );
}

/** Keys a request by how hot its address is, since where the hot ones lie is chance. */
function withHeat(requests) {
  const ranked = [...sharesBy(requests, ({ offset }) => offset)].sort((a, b) => b[1] - a[1]);
  const ranks = new Map(ranked.map(([offset], rank) => [offset, rank]));
  return requests.map((request) => ({
    ...request,
    heat: Math.floor(Math.log2(1 + ranks.get(request.offset)) / 2),
  }));
}

describe("our fio generator agrees with fio", () => {
  const byPlace = ({ offset }) => Math.floor((20 * offset) / SIZE_BYTES);
  const byHeat = ({ heat }) => heat;
  const jobs = [
    [
      "rw=randrw rwmixread=40 bssplit=512/10:4k/67:8k/10:16k/7:64k/ blockalign=4k random_distribution=zoned:50/5:30/15:20/80",
      byPlace,
    ],
    ["rw=randrw rwmixread=70 bsrange=4k-32k percentage_random=30", byPlace],
    ["rw=randwrite random_distribution=zipf:1.2", byHeat],
    ["rw=randread random_distribution=pareto:0.2", byHeat],
    ["rw=randread random_distribution=normal:20", byHeat],
  ];
  for (const [options, byAddress] of jobs) {
    it(options, () => {
      const directory = directoryWith();
      const log = join(directory, "requests.log");
      const path = job(
        `ioengine=null size=${SIZE_BYTES} io_size=100g number_ios=200000 norandommap write_iolog=${log} ${options}`,
      );
      execFileSync("fio", [path], { cwd: directory });
      const [ours, theirs] = [path, log].map((file) => withHeat(requestsOf(file)));
      const followsOn = (request) => request.isSequential;
      for (const requests of [ours, theirs]) {
        const ends = {};
        for (const request of requests)
          [request.isSequential, ends[request.op]] = [
            ends[request.op] === request.offset,
            request.offset + request.bytes,
          ];
      }
      const distances = [({ bytes }) => bytes, ({ op }) => op, byAddress, followsOn].map((keyOf) =>
        distance(ours, theirs, keyOf),
      );
      if (process.env.VALIDATION_LOG)
        console.log(options, distances.map((share) => share.toFixed(3)).join(" "));
      expect(theirs.length).to.equal(ours.length);
      for (const share of distances) expect(share).to.be.below(0.03);
    });
  }
});
