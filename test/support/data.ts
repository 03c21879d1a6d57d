import { expect } from "chai";
import { Random } from "../../sim/random";

export function noise(random, bytes) {
  const data = Buffer.alloc(bytes);
  for (let at = 0; at + 4 <= bytes; at += 4) data.writeInt32LE(random.int32(), at);
  return data;
}

/** Each sector is `noiseShare` random bytes, and then one byte repeated. */
export function compressible(random, bytes, noiseShare = 0.25) {
  const data = Buffer.alloc(bytes, random.below(256));
  const noiseBytes = Math.floor(noiseShare * 128) * 4;
  for (let sector = 0; sector < bytes; sector += 512) {
    for (let at = 0; at < noiseBytes; at += 4) data.writeInt32LE(random.int32(), sector + at);
  }
  return data;
}

export function expectSameBytes(actual, expected) {
  if (actual.equals(expected)) return;
  expect(actual.length).to.equal(expected.length);
  expect.fail(
    `the bytes differ from offset ${actual.findIndex((byte, at) => byte !== expected[at])}`,
  );
}

/**
 * Sectors from a stock of sixteen that look like hex dumps, and differ with the `topic`. One chunk
 * alone hardly compresses, and with a dictionary of the stock it nearly vanishes.
 */
export function stockPhrases(random, bytes, topic = 0) {
  const sectors = Array.from({ length: bytes / 512 }, () =>
    noise(new Random(topic, `phrase ${random.below(16)}`), 256),
  );
  return Buffer.from(Buffer.concat(sectors).toString("hex"));
}
