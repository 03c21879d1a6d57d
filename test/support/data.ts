import { expect } from "chai";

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
