// The writes that bring a drive to its steady state. Each pass gives chunks to write, and then -1.
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import type { Drive } from "../drive";

export type Pass = () => number;

/** After the head start, GC goes round this share of the flash, which leaves its own mark on it. */
const SETTLING_ERASES_PER_BLOCK = 0.5;
// With a codec nobody knows how much the flash will hold, so it is simply overwritten. Data that
// compresses takes longer to go round it; but data that compresses to nothing must not take for ever.
const LEAST_OVERWRITES = 2;
const MOST_OVERWRITES = 8;
const LEAST_ERASES_PER_BLOCK = 1.5;

export function inOrder(chunks: number): Pass {
  let last = -1;
  return () => (++last < chunks ? last : -1);
}

/**
 * Under uniform random writes, flash is a log in which every chunk dies at one rate. So one pass over it
 * can leave it as GC would have: new chunks in random order, among overwrites at that rate.
 */
function headStart(chunks: number, logChunks: number, random: Random): Pass {
  let survivingShare = 0;
  for (let round = 0; round < 1000; round++)
    survivingShare = Math.exp((-(1 - survivingShare) * logChunks) / chunks);
  const order = new Permutation(chunks, random);
  let written = 0;
  return () => {
    if (written === chunks) return -1;
    const victim = (random.fraction() * chunks) / (1 - survivingShare);
    return order.at(victim < written ? Math.floor(victim) : written++) | 0;
  };
}

function atRandom(
  chunks: number,
  mostWrites: number,
  random: Random,
  isSteady: (writes: number) => boolean,
): Pass {
  let writes = 0;
  return () => (isSteady(writes) || writes++ >= mostWrites ? -1 : random.below(chunks) | 0);
}

/** `plannedChunks` is an estimate, for the progress bar. */
export function steadyPasses(
  drive: Drive,
  chunks: number,
  random: Random,
): { passes: Pass[]; plannedChunks: number } {
  const { cells, geometry } = drive.board;
  const { parts, placement } = drive.firmware.ftl;
  const { hasCodec, groups, lanes, groupBytes, chunkBytes } = parts.layout;
  const mostWrites = MOST_OVERWRITES * parts.layout.hostChunks;
  if (hasCodec) {
    const isSteady = (writes: number): boolean =>
      writes >= LEAST_OVERWRITES * chunks &&
      cells.totals.erases >= LEAST_ERASES_PER_BLOCK * geometry.blocks;
    return {
      passes: [inOrder(chunks), atRandom(chunks, mostWrites, random, isSteady)],
      plannedChunks: (1 + LEAST_OVERWRITES) * chunks,
    };
  }
  const usedGroups = groups - lanes * placement.lanes[0].wantedFreeGroups;
  const logChunks = Math.max(chunks, usedGroups * Math.floor(groupBytes / chunkBytes));
  const endErases = cells.totals.erases + SETTLING_ERASES_PER_BLOCK * geometry.blocks;
  return {
    passes: [
      headStart(chunks, logChunks, random),
      atRandom(chunks, mostWrites, random, () => cells.totals.erases >= endErases),
    ],
    plannedChunks: logChunks + (logChunks - chunks),
  };
}
