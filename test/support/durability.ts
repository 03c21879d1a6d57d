import { expect } from "chai";
import { PageStore } from "../../boards/flash/page-store";
import { IoOpcode } from "../../nvme/constants";
import { MemoryBudget } from "../../sim/memory";
import { Random } from "../../sim/random";
import { compressible, noise, stockPhrases } from "./data";
import { Rig, TINY_FLASH } from "./rig";

const SECTOR = 512;
const ZERO_SECTOR = Buffer.alloc(SECTOR);

/** Small enough that GC, checkpoints and dictionaries all happen within a few hundred commands. */
export const CUT_DRIVES = {
  conventional: {
    ...TINY_FLASH,
    "flash.blocks": 16,
    "flash.pages": 4,
    "flash.overprovisioning": 0.4,
    "buffer.size": "64KiB",
    "checkpoint.interval": "400KiB",
  },
  pensieve: {
    ...TINY_FLASH,
    "flash.blocks": 16,
    "flash.pages": 2,
    "flash.overprovisioning": 0.5,
    "buffer.size": "128KiB",
    "checkpoint.interval": "200KiB",
    "dictionary.adoption": "always",
    "dictionary.size": "8KiB",
  },
  "pensieve-engine": {
    ...TINY_FLASH,
    "flash.blocks": 16,
    "flash.pages": 2,
    "flash.overprovisioning": 0.45,
    "buffer.size": "128KiB",
    "checkpoint.interval": "200KiB",
    "dictionary.adoption": "always",
    "dictionary.size": "8KiB",
  },
  "pensieve-paper": {
    ...TINY_FLASH,
    "flash.pageSize": "64KiB",
    "flash.dies": 1,
    "flash.blocks": 10,
    "flash.pages": 8,
    "flash.overprovisioning": 0.8,
    "buffer.size": "2MiB",
    "cache.size": "1MiB",
    "checkpoint.interval": "4MiB",
  },
};

/**
 * Keeps a drive busy with overlapping commands, and knows what each sector may hold after a cut:
 * any value written to it, unless a later one has been flushed.
 */
export class DurabilityCheck {
  rig;
  random;
  inFlight = 0;
  private ticks = 0;
  /** By sector, the changes whose value it may hold. */
  private candidates;
  private unflushed = [];

  constructor(
    public options,
    seed,
  ) {
    this.rig = new Rig(options, { seed });
    this.random = new Random(seed, "durability");
    const blank = { offset: 0, data: undefined, doneTick: 0 };
    this.candidates = Array.from({ length: this.rig.capacityBytes / SECTOR }, () => [blank]);
  }

  /** Fires one event, with up to `depth` commands in flight. */
  step(depth = 4) {
    while (this.inFlight < depth) this.startAny();
    expect(
      this.rig.clock.isIdle,
      `stalled, with ${this.rig.drive.firmware.describeWaits()}`,
    ).to.equal(false);
    this.rig.clock.runSlice(1);
  }

  /** `interruptions` are the events after which each of the first recoveries is itself cut. */
  cut(interruptions = []) {
    const { rig } = this;
    rig.drive.cutPower();
    const wereReady = interruptions.map((events) => {
      rig.drive.powerOn();
      rig.clock.runSlice(events);
      rig.drive.cutPower();
      return rig.drive.firmware.isReady;
    });
    rig.drive.powerOn();
    rig.reconnect();
    const bytes = this.expectSound(rig);
    // What has survived one cut must survive the next.
    const survivor = { offset: 0, data: bytes, doneTick: 0 };
    this.candidates = this.candidates.map(() => [survivor]);
    this.unflushed = [];
    this.inFlight = 0;
    return wereReady;
  }

  /** Cuts a copy of the flash as it is now, and leaves the drive itself running. */
  cutCopy() {
    const { board, cells } = this.rig.drive;
    const copy = cells.fork(new PageStore(cells.geometry, new MemoryBudget(Infinity)));
    board.tearInto(copy, new Random(this.ticks + board.clock.nowNs, "tears"));
    const rig = new Rig(this.options, { usedCells: copy, queueSize: 2 });
    this.expectSound(rig);
    rig.write(0, ZERO_SECTOR, { fua: true });
    rig.audit();
  }

  private expectSound(rig) {
    const bytes = rig.read(0, rig.capacityBytes);
    this.candidates.forEach((changes, sector) => {
      const at = sector * SECTOR;
      const holds = ({ offset, data }) => {
        const start = data === undefined ? 0 : at - offset;
        return bytes.compare(data ?? ZERO_SECTOR, start, start + SECTOR, at, at + SECTOR) === 0;
      };
      if (!changes.some(holds)) expect.fail(`sector ${sector} holds bytes that it may not`);
    });
    return bytes;
  }

  private startAny() {
    const { rig, random } = this;
    const draw = random.fraction();
    const isLong = draw > 0.97;
    const bytes =
      SECTOR * Math.floor((isLong ? rig.capacityBytes / 2 / SECTOR : 256) ** random.fraction());
    const align = [SECTOR, 4096, rig.drive.firmware.ftl.parts.layout.chunkBytes][random.below(3)];
    const offset = align * random.below((rig.capacityBytes - bytes) / align);
    const fua = random.fraction() < 0.1;
    if (draw < 0.7) {
      const data = this.makeData(bytes);
      this.track({ offset, bytes, data }, fua, rig.startWrite(offset, data, { fua }));
    } else if (draw < 0.78) {
      this.await(rig.startRead(offset, bytes), () => {});
    } else if (draw < 0.86) {
      const covered = [...this.unflushed];
      this.await(rig.startFlush(), () => covered.forEach((change) => this.settle(change)));
    } else if (draw < 0.89) {
      this.track(
        { offset, bytes },
        fua,
        rig.submit({ opcode: IoOpcode.writeZeroes, ...rig.blocks(offset, bytes, { fua }) }),
      );
    } else {
      const whole = Math.min(Math.ceil(bytes / align) * align, rig.capacityBytes - offset);
      this.track({ offset, bytes: whole }, false, rig.startTrim([[offset, whole]]));
    }
  }

  /** No two sectors ever written are alike. */
  private makeData(bytes) {
    const { random } = this;
    const data = [noise, compressible, stockPhrases, stockPhrases][random.below(4)](random, bytes);
    for (let at = 0; at < bytes; at += SECTOR)
      data.write((++this.ticks).toString(16).padStart(8, "0"), at);
    return data;
  }

  private await(command, onDone) {
    this.inFlight++;
    command.onDone = () => {
      expect(command.status).to.equal(0);
      this.inFlight--;
      onDone();
    };
  }

  private track(range, isForced, command) {
    const change = { ...range, startTick: ++this.ticks, doneTick: Infinity };
    this.forEachSector(change, (sector) => this.candidates[sector].push(change));
    this.await(command, () => {
      change.doneTick = ++this.ticks;
      if (isForced || !this.rig.driver.hasWriteCache) this.settle(change);
      else this.unflushed.push(change);
    });
  }

  /** Whatever had completed before the change began can never come back. */
  private settle(change) {
    this.unflushed = this.unflushed.filter((other) => other !== change);
    this.forEachSector(change, (sector) => {
      this.candidates[sector] = this.candidates[sector].filter(
        ({ doneTick }) => doneTick > change.startTick,
      );
    });
  }

  private forEachSector({ offset, bytes }, visit) {
    for (let at = offset; at < offset + bytes; at += SECTOR) visit(at / SECTOR);
  }
}

/** What the drive is in the middle of. */
export function activitiesOf({ board, firmware }) {
  const { checkpointer, parts, placement } = firmware.ftl;
  const ops = board.dies.flatMap((die) => die.unfinished);
  return Object.entries({
    "a program": ops.some(({ kind }) => kind === 1),
    "an erase": ops.some(({ kind }) => kind === 3),
    GC: ops.some(({ isForGc }) => isForGc),
    folding: ops.some(({ isForFolding }) => isForFolding),
    "GC, with extents repacked":
      ops.some(({ isForGc }) => isForGc) && parts.counters.totals.extentsRepacked > 0,
    "a checkpoint": checkpointer["isRunning"],
    "a journal write": parts.journal["isWriting"],
    "a dictionary write":
      parts.layout.dictionarySlots > 0 &&
      placement.lanes.some((lane) => lane.metadataPoint.programsInFlight > 0),
  }).flatMap(([name, isUnderWay]) => (isUnderWay ? [name] : []));
}

const countInto = (counts, names) =>
  names.forEach((name) => (counts[name] = (counts[name] ?? 0) + 1));

/** Runs a scripted workload, and cuts a copy whenever a die starts or ends anything, or an array begins to write. */
export function cutAtEveryOperation(options, programs, seed = 1) {
  const check = new DurabilityCheck(options, seed);
  const { board, cells } = check.rig.drive;
  const counts = {};
  let last = [];
  while (cells.totals.programs < programs) {
    check.step();
    const now = [
      ...Object.values(cells.totals),
      ...board.dies.flatMap((die) => [die.active, die.unfinished.length]),
    ];
    if (now.every((value, index) => value === last[index])) continue;
    last = now;
    countInto(counts, ["cuts", ...activitiesOf(check.rig.drive)]);
    check.cutCopy();
  }
  return counts;
}

/** Cuts one drive again and again. A third of the cuts wait for one of the rarer activities. */
export function cutAtRandom(options, cuts, seed, counts = { cuts: 0 }, mostEvents = 600) {
  const check = new DurabilityCheck(options, seed);
  const { random, rig } = check;
  const learns = rig.drive.firmware.ftl.parts.layout.dictionarySlots > 0;
  // Dictionaries are mostly written while a drive is young, so the first cut waits for one.
  let awaited = learns ? "a dictionary write" : undefined;
  let events = learns ? 20 * mostEvents : mostEvents;
  for (const end = counts.cuts + cuts; counts.cuts < end;) {
    for (; events > 0; events--) {
      check.step();
      if (awaited && activitiesOf(rig.drive).includes(awaited) && random.below(4) === 0) break;
    }
    const interruptions = random.below(4) === 0 ? [random.below(200), random.below(1000)] : [];
    countInto(counts, ["cuts", ...activitiesOf(rig.drive)]);
    for (const wasReady of check.cut(interruptions))
      countInto(counts, wasReady ? ["cuts"] : ["cuts", "recovery"]);
    awaited = ["a checkpoint", "a dictionary write", "an erase"][random.below(9)];
    events = random.below(mostEvents) * (awaited ? 3 : 1);
  }
  rig.audit();
  return counts;
}
