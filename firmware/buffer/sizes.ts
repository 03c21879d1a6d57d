import type { Board } from "../../boards/board";
import type { BoardSettings } from "../../boards/settings";
import { InputError } from "../../sim/errors";
import { asSmallInteger } from "../../sim/numbers";
import { formatBytes } from "../../sim/units";
import type { FirmwareSettings } from "../settings";

/** Enough in flight to keep every plane busy, even when addresses fall on them at random. */
const PAGES_IN_FLIGHT_PER_PLANE = 32;
const LEAST_AUTO_PAGES_PER_PLANE = 16;
const LEAST_CHUNKS = 8;

/** How DRAM for host data is divided, in chunks. */
export interface BufferSizes {
  readonly writeChunks: number;
  /** False when the write buffer is only a staging area for programs under way. */
  readonly isWriteBack: boolean;
  readonly cacheChunks: number;
  /** How far ahead of a sequential reader the cache is filled. */
  readonly aheadChunks: number;
  /** Reads from flash that can be under way at once. */
  readonly loadChunks: number;
}

function chunksFor(bytes: number, chunkBytes: number): number {
  return Math.max(LEAST_CHUNKS, Math.ceil(bytes / chunkBytes));
}

/** Of the write buffer, and of the read cache. */
export function autoBufferBytes(board: BoardSettings, planes: number, chunkBytes: number): number {
  const leastBytes = LEAST_AUTO_PAGES_PER_PLANE * planes * board["flash.pageSize"];
  const halfChunks = Math.floor(board["dram.dataSize"] / 2 / chunkBytes);
  return Math.max(halfChunks, chunksFor(leastBytes, chunkBytes)) * chunkBytes;
}

export function planBuffers(
  board: Board,
  settings: FirmwareSettings,
  chunkBytes: number,
): BufferSizes {
  const { planes, pageBytes } = board.geometry;
  const autoChunks = asSmallInteger(
    autoBufferBytes(board.settings, planes, chunkBytes) / chunkBytes,
  );
  const chunksIn = (key: "buffer.size" | "cache.size"): number => {
    const size = settings[key];
    if (size === "auto") return autoChunks;
    if (size > 0 && size < chunkBytes) {
      throw new InputError(
        `${key} is too small for one chunk. Make it ${formatBytes(chunkBytes)} or more, or 0 for none.`,
      );
    }
    return Math.floor(size / chunkBytes);
  };
  const bufferChunks = chunksIn("buffer.size");
  const inFlightChunks = chunksFor(PAGES_IN_FLIGHT_PER_PLANE * planes * pageBytes, chunkBytes);
  return {
    writeChunks: bufferChunks > 0 ? bufferChunks : inFlightChunks,
    isWriteBack: bufferChunks > 0,
    cacheChunks: chunksIn("cache.size"),
    // Any more would be pushed out of the cache before it was read.
    aheadChunks: Math.min(
      Math.ceil(settings["cache.readAhead"] / chunkBytes),
      chunksIn("cache.size") >> 1,
    ),
    loadChunks: inFlightChunks,
  };
}
