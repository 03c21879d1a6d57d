import fs from "node:fs";

const SECTOR_BYTES = 512;

/** Records this process's writes and syncs of one file, to tell what a crash of the machine could leave of it. */
export class CrashingDisk {
  /** Writes, and `undefined` for each sync. */
  events = [];
  failsToSync = false;
  private readonly before;
  private readonly real = {
    writeSync: fs.writeSync,
    fsyncSync: fs.fsyncSync,
    fdatasyncSync: fs.fdatasyncSync,
  };

  constructor(path) {
    this.before = fs.readFileSync(path);
    const { ino } = fs.statSync(path);
    const isOurs = (descriptor) => fs.fstatSync(descriptor).ino === ino;
    fs.writeSync = (descriptor, ...rest) => {
      const [source, from, bytes, at] = rest;
      if (isOurs(descriptor))
        this.events.push({ at, data: Buffer.from(source.subarray(from, from + bytes)) });
      return this.real.writeSync(descriptor, ...rest);
    };
    fs.fsyncSync = fs.fdatasyncSync = (descriptor) => {
      if (!isOurs(descriptor)) return;
      if (this.failsToSync) throw Object.assign(new Error("i/o error"), { code: "EIO" });
      this.events.push(undefined);
    };
  }

  stop() {
    Object.assign(fs, this.real);
  }

  get syncs() {
    return this.events.filter((event) => event === undefined).length;
  }

  /** The file after a crash that follows `count` events. Each sector has any first few of its unsynced writes. */
  leftAfter(count, survives = () => false) {
    const events = this.events.slice(0, count);
    const lastSync = events.lastIndexOf(undefined);
    const file = Buffer.concat([this.before, Buffer.alloc(64 * 1024)]);
    const stalledSectors = new Set();
    for (const [index, { at, data } = { at: 0, data: [] }] of events.entries()) {
      for (let from = at, to; from < at + data.length; from = to) {
        const sector = Math.floor(from / SECTOR_BYTES);
        to = Math.min((sector + 1) * SECTOR_BYTES, at + data.length);
        if (index > lastSync && !survives()) stalledSectors.add(sector);
        if (!stalledSectors.has(sector)) data.copy(file, from, from - at, to - at);
      }
    }
    return file;
  }
}
