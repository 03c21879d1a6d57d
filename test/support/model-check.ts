import { expect } from "chai";
import { IoOpcode } from "../../nvme/constants";
import { Random } from "../../sim/random";
import { compressible, expectSameBytes, noise, stockPhrases } from "./data";

const SECTOR = 512;

/** Throws rounds of concurrent commands at a drive, and keeps a plain byte array beside it. */
export class ModelCheck {
  model;
  random;
  writtenBytes = 0;

  constructor(
    private rig,
    seed,
    public makeData = undefined,
  ) {
    this.model = Buffer.alloc(rig.capacityBytes);
    this.random = new Random(seed, "model check");
  }

  fill() {
    const step = this.rig.driver.maxTransferBytes;
    for (let offset = 0; offset < this.model.length; offset += step) {
      const data = this.data(Math.min(step, this.model.length - offset));
      this.rig.write(offset, data);
      data.copy(this.model, offset);
    }
  }

  round() {
    const { random, rig } = this;
    // Commands near one spot overlap often; the others keep GC busy all over the drive.
    const spot = random.below(this.model.length);
    const changes = [];
    const reads = [];
    const commands = Array.from({ length: 1 + random.below(12) }, () => {
      rig.clock.runSlice(random.below(4));
      return this.start(random.fraction() < 0.4 ? spot : undefined, changes, reads);
    });
    rig.succeed(...commands);

    for (const { offset, data } of reads) this.expectAllowed(offset, data, changes, true);
    // NVMe leaves open which of two racing writes wins, so the drive is asked.
    const results = changes.map(({ offset, data }, index) => {
      const races = changes.some((other, at) => at !== index && overlap(other, changes[index]));
      if (!races) return { offset, data };
      const found = rig.read(offset, data.length);
      this.expectAllowed(offset, found, changes, false);
      return { offset, data: found };
    });
    for (const { offset, data } of results) data.copy(this.model, offset);
  }

  checkAll() {
    expectSameBytes(this.rig.read(0, this.model.length), this.model);
  }

  private data(bytes) {
    const { random } = this;
    if (this.makeData) return this.makeData(random, bytes);
    const kind = random.below(5);
    if (kind === 4) return stockPhrases(random, bytes, Math.floor(this.writtenBytes / 2 ** 21));
    return kind === 0
      ? noise(random, bytes)
      : compressible(random, bytes, kind === 1 ? 0 : random.fraction());
  }

  private range(spot, maxBytes) {
    const { blockBytes } = this.rig;
    const { random } = this;
    const bytes = blockBytes * Math.floor((maxBytes / blockBytes + 1) ** random.fraction());
    const wanted =
      spot === undefined ? random.below(this.model.length) : spot - random.below(bytes);
    const align = random.fraction() < 0.5 ? 4096 : blockBytes;
    const offset =
      Math.floor(Math.max(0, Math.min(wanted, this.model.length - bytes)) / align) * align;
    return [offset, bytes];
  }

  private start(spot, changes, reads) {
    const { rig, random } = this;
    const [offset, bytes] = this.range(spot, rig.driver.maxTransferBytes);
    const flags = { fua: random.fraction() < 0.05 };
    const draw = random.fraction();
    if (draw < 0.65) {
      const data = this.data(bytes);
      changes.push({ offset, data });
      this.writtenBytes += bytes;
      return rig.startWrite(offset, data, flags);
    }
    if (draw < 0.92) {
      const read = rig.startRead(offset, bytes, flags);
      reads.push({ offset, data: read.data });
      return read;
    }
    if (draw < 0.94) {
      changes.push({ offset, data: Buffer.alloc(bytes) });
      return rig.submit({ opcode: IoOpcode.writeZeroes, ...rig.blocks(offset, bytes, flags) });
    }
    if (draw < 0.97) return rig.startFlush();
    const longBytes = random.fraction() < 0.1 ? this.model.length / 4 : bytes;
    const ranges = [[offset, bytes], this.range(undefined, longBytes)];
    for (const [at, length] of ranges) changes.push({ offset: at, data: Buffer.alloc(length) });
    return rig.startTrim(ranges);
  }

  private expectAllowed(offset, found, changes, mayBeOld) {
    const old = { offset: 0, data: this.model };
    const candidates = [
      ...(mayBeOld ? [old] : []),
      ...changes.filter((change) => overlap(change, { offset, data: found })),
    ];
    for (let at = 0; at < found.length; at += SECTOR) {
      const isAllowed = candidates.some(({ offset: start, data }) => {
        const from = offset + at - start;
        return (
          from >= 0 &&
          from < data.length &&
          found.compare(data, from, from + SECTOR, at, at + SECTOR) === 0
        );
      });
      if (!isAllowed) expect.fail(`the sector at ${offset + at} holds bytes that it may not`);
    }
  }
}

function overlap(a, b) {
  return a.offset < b.offset + b.data.length && b.offset < a.offset + a.data.length;
}
