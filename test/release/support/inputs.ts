// Synthetic inputs. The recorded results rest on every byte of them, so add to these and change none.
import { createHash } from "node:crypto";
import { directoryWith, fileWith } from "./subject";

export const KiB = 1024;

/** 2.25 MiB, spelled out so that it does not depend on how a capacity shrinks a board. */
export const TINY = {
  capacity: "auto",
  "flash.channels": 2,
  "flash.chips": 1,
  "flash.dies": 2,
  "flash.planes": 2,
  "flash.blocks": 12,
  "flash.pages": 8,
  "flash.pageSize": "8KiB",
  "flash.overprovisioning": 0.625,
  "buffer.size": "128KiB",
  "cache.size": "64KiB",
};

/** On board `reference`, nothing then takes time, so a model sees only what its workload gives it. */
export const TIMELESS = {
  "flash.readTime": "0s",
  "flash.programTime": "0s",
  "flash.eraseTime": "0s",
  "flash.commandTime": "0s",
  "flash.suspendTime": "0s",
  "flash.channelBandwidth": "unlimited",
  "link.laneBandwidth": "unlimited",
};

export function noise(seed, bytes) {
  return createHash("shake256", { outputLength: bytes }).update(String(seed)).digest();
}

/** Phrases from a stock of the dialect's own, which a dictionary can learn. */
export function prose(dialect, seed, bytes) {
  const encoding = ["hex", "base64", "latin1"][dialect];
  const phrases = [...noise(seed, Math.ceil(bytes / 48))].map((pick) =>
    noise(`${dialect} ${pick % 32}`, 48).toString(encoding),
  );
  return Buffer.from(phrases.join(" "), "latin1").subarray(0, bytes);
}

/** Three dialects, and noise. */
export function corpus(seed, files, bytesEach) {
  const entries = Array.from({ length: files }, (_, nth) => [
    `${100 + nth}.dat`,
    nth % 4 === 3
      ? noise(`${seed} ${nth}`, bytesEach)
      : prose(nth % 4, `${seed} ${nth}`, bytesEach),
  ]);
  return directoryWith(Object.fromEntries(entries));
}

/** From rows of microseconds, "Read" or "Write", offset and bytes. */
export function trace(name, rows) {
  const lines = rows.map(
    ([atUs, op, offset, bytes]) => `${1e12 + 10 * atUs},host,0,${op},${offset},${bytes},0\n`,
  );
  return fileWith(name, lines.join(""));
}

/** A fifth of the reads, in periods, are twenty times as slow. */
export function latencyLog(reads) {
  const rows = [...noise("log", reads)].map((draw, row) => {
    const isSlow = row % 50 >= 40;
    const bytes = 8 * KiB * (1 + (draw % 16));
    return `${row * 2e7},${(isSlow ? 20 : 1) * (80_000 + 40 * draw)},${bytes},read\n`;
  });
  return fileWith("log.csv", `arrivalNs,latencyNs,bytes,op\n${rows.join("")}`);
}

export function job(options) {
  return fileWith("job.fio", ["[job]", ...options.split(" ")].join("\n"));
}
