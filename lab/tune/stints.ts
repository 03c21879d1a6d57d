// An excerpt alone would fit in the buffer and never meet GC, so it is repeated, each time at other addresses.
import { exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { autoBufferBytes } from "../../firmware/buffer/sizes";
import { chunkBytesOf } from "../../firmware/settings";
import type { Recording } from "../../host/traces/recording";
import { sumOf } from "../../ml/statistics";
import type { Settings } from "../../rig/schema";
import type { Random } from "../../sim/random";
import type { SettingsByName } from "../../sim/setting";
import { KiB, NS_PER_SECOND, roundDown, roundUp } from "../../sim/units";

/** The largest page or chunk that is searched. */
const ALIGNMENT_BYTES = 16 * KiB;
/** SATA's most. */
const THROUGHPUT_DEPTH = 32;
/** Enough programs in flight to keep every plane busy. */
const DRAINING_PAGES_PER_PLANE = 8;

/** A cache that held more of a small model would get hits that the real drive does not. */
const MOST_CACHED_SHARE = 1 / 16;

/** Closed-loop, which gives IOPS. Or open-loop, at the excerpt's own pace or at so many IOPS, which gives the mean latency. */
export type Pace = "closed" | "own" | number;

export interface Stint {
  readonly excerpt: Recording;
  readonly pace: Pace;
}

export interface PlannedStint {
  readonly recording: Recording;
  readonly set: SettingsByName;
}

/** Narrows the gaps between what is touched, so that it fits the drive and nothing overlaps that did not. */
export function compacted({ offsetsBytes, bytes }: Recording, spanBytes: number): number[] {
  const order = [...bytes.keys()].sort((a, b) => offsetsBytes[a] - offsetsBytes[b]);
  const layOut = (mostGapBytes: number): { offsets: number[]; endBytes: number; gaps: number } => {
    const offsets = [...offsetsBytes];
    let [oldEndBytes, cutBytes, gaps] = [0, 0, 0];
    for (const row of order) {
      const gapBytes = roundDown(offsetsBytes[row], ALIGNMENT_BYTES) - oldEndBytes;
      gaps += Number(gapBytes > 0);
      cutBytes += Math.max(0, gapBytes - mostGapBytes);
      offsets[row] -= cutBytes;
      oldEndBytes = Math.max(oldEndBytes, roundUp(offsetsBytes[row] + bytes[row], ALIGNMENT_BYTES));
    }
    return { offsets, endBytes: oldEndBytes - cutBytes, gaps };
  };
  const { endBytes, gaps } = layOut(0);
  const roomBytes = Math.max(0, spanBytes - endBytes);
  return layOut(roundDown(roomBytes / (1 + gaps), ALIGNMENT_BYTES)).offsets;
}

/**
 * Passes never meet each other's data on the real drive, so the model keeps no more dirty or cached than one
 * pass has. A closed loop gets little room beyond that, as it would otherwise measure DRAM until that was full.
 */
function buffersFor(
  drive: Settings,
  isClosed: boolean,
  readBytes: number,
  writtenBytes: number,
): Record<"dirty" | "free" | "cache", number> {
  const { planes, pageBytes } = new Geometry(drive);
  const chunkBytes = chunkBytesOf(drive, pageBytes);
  const [buffer, cache] = [drive["buffer.size"], drive["cache.size"]].map((size) =>
    size === "auto" ? autoBufferBytes(drive, planes, chunkBytes) : size,
  );
  const drainingBytes = DRAINING_PAGES_PER_PLANE * planes * Math.max(pageBytes, chunkBytes);
  const usefulBytes = readBytes + 2 * drive["cache.readAhead"] + 1;
  const free = buffer * (1 - drive["buffer.dirtyShare"]);
  return {
    dirty: Math.min(buffer - free, roundUp(writtenBytes, chunkBytes)),
    free: isClosed ? Math.min(free, drainingBytes) : free,
    cache: Math.min(
      cache,
      roundUp(Math.min(usefulBytes, MOST_CACHED_SHARE * exposedBytes(drive)), chunkBytes),
    ),
  };
}

/**
 * The warm-up lasts until the buffer overflows and, in a closed loop, until GC's stock of erased flash is used up.
 * The measured passes then write a group on every plane, for which GC must collect several. Each has `mostRequests`.
 */
export function planStint(
  { excerpt, pace }: Stint,
  drive: Settings,
  mostRequests: number,
  random: Random,
): PlannedStint {
  const { timesNs, areWrites, bytes } = excerpt;
  const { planes, blockBytes, rawBytes } = new Geometry(drive);
  const [rows, capacityBytes, groupBytes] = [
    bytes.length,
    exposedBytes(drive),
    planes * blockBytes,
  ];
  const offsetsBytes = compacted(excerpt, capacityBytes);
  const writtenBytes = sumOf(bytes.filter((_, row) => areWrites[row] === 1));
  const { dirty, free, cache } = buffersFor(
    drive,
    pace === "closed",
    sumOf(bytes) - writtenBytes,
    writtenBytes,
  );
  const stockBytes = Math.max(groupBytes, drive["gc.backgroundShare"] * (rawBytes - capacityBytes));
  const warmingBytes =
    dirty + drive["slc.share"] * capacityBytes + (pace === "closed" ? free + stockBytes : 0);
  const mostPasses = Math.max(1, Math.floor(mostRequests / rows));
  // Writes this rare are left to the buffer, as GC for them would change little and cost much.
  const meetsGc = 4 * mostPasses * writtenBytes >= groupBytes;
  const passesFor = (wantedBytes: number): number =>
    Math.min(mostPasses, wantedBytes / writtenBytes);
  const warmRows = meetsGc ? Math.ceil(rows * passesFor(warmingBytes)) : 0;
  const passes = meetsGc ? Math.ceil(passesFor(groupBytes)) : 1;

  const ownNs = (timesNs[rows - 1] * rows) / (rows - 1 || 1);
  const passNs = typeof pace === "number" ? (rows / pace) * NS_PER_SECOND : ownNs;
  const timeNsOf = (row: number): number =>
    passNs * (ownNs > 0 ? timesNs[row] / ownNs : row / rows);
  const recording: Recording = { timesNs: [], areWrites: [], offsetsBytes: [], bytes: [] };
  const firstRow = (rows - (warmRows % rows)) % rows;
  for (let nth = firstRow, shiftBytes = 0; nth < firstRow + warmRows + passes * rows; nth++) {
    const [pass, row] = [Math.floor(nth / rows), nth % rows];
    if (row === 0) shiftBytes = roundDown(random.fraction() * capacityBytes, ALIGNMENT_BYTES);
    recording.timesNs.push(Math.round(pass * passNs + timeNsOf(row) - timeNsOf(firstRow)));
    recording.areWrites.push(areWrites[row]);
    recording.offsetsBytes.push((offsetsBytes[row] + shiftBytes) % capacityBytes);
    recording.bytes.push(bytes[row]);
  }
  const warmupBytes = sumOf(recording.bytes.slice(0, warmRows));
  return {
    recording,
    set: {
      "buffer.size": Math.ceil(dirty + free),
      "buffer.dirtyShare": Math.min(0.95, dirty / (dirty + free || 1)),
      "cache.size": cache,
      "host.depth": pace === "closed" ? THROUGHPUT_DEPTH : "auto",
      ...(warmupBytes > 0 && { "host.warmup": `${warmupBytes}B` }),
    },
  };
}
