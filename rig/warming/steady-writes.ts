// The writes that bring a drive to its steady state. Each pass gives chunks to write, and then -1.
import { victimPolicies } from "../../firmware/ftl/gc/victim-policies";
import { Permutation } from "../../sim/permutation";
import type { Random } from "../../sim/random";
import type { Drive } from "../drive";

export type Pass = () => number;

export interface Passes {
  readonly passes: readonly Pass[];
  /** An estimate, for the progress bar. */
  readonly plannedChunks: number;
}

/** After the head start, GC goes round this share of the flash, which leaves its own mark on it. */
const SETTLING_ERASES_PER_BLOCK = 0.5;
// With a codec nobody knows how much the flash will hold, so it is simply overwritten. Data that
// compresses takes longer to go round it; but data that compresses to nothing must not take for ever.
const LEAST_OVERWRITES = 2;
const MOST_OVERWRITES = 8;
const LEAST_ERASES_PER_BLOCK = 1.5;
/** In groups this large, the oldest is as good as always the emptiest. */
const LEAST_CHUNKS_TO_IGNORE_CHANCE = 1024;
const SETTLING_VICTIMS_PER_LOG = 6;
const MOST_STAGGERING_GROUPS = 4;

export function inOrder(endChunk: number, firstChunk = 0): Pass {
  let last = firstChunk - 1;
  return () => (++last < endChunk ? last : -1);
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

/** Statically placed lanes that were laid all begin a new group together, so each gets a number of writes of its own. */
function staggering(drive: Drive, chunks: number, random: Random): Passes {
  const { placement, parts } = drive.firmware.ftl;
  const { lanes, groupBytes, chunkBytes } = parts.layout;
  const quotas = new Int32Array(lanes).map(
    () => (1 + MOST_STAGGERING_GROUPS * random.fraction()) * (groupBytes / chunkBytes),
  );
  const plannedChunks = quotas.reduce((sum, quota) => sum + quota);
  let left = plannedChunks;
  const pass = (): number => {
    while (left > 0) {
      const chunk = random.below(chunks) | 0;
      if (quotas[placement.homeLane(chunk)]-- <= 0) continue;
      left--;
      return chunk;
    }
    return -1;
  };
  return { passes: [pass], plannedChunks };
}

/** The formula is greedy GC's. Any other policy must then leave its own mark. */
function collectsAsGreedy(drive: Drive): boolean {
  const { policies, layout } = drive.firmware.ftl.parts;
  const { victim } = policies;
  return (
    victim.candidates === "emptiest" ||
    (victim.candidates === undefined &&
      victimPolicies.includes(victim) &&
      layout.groupBytes >= LEAST_CHUNKS_TO_IGNORE_CHANCE * layout.chunkBytes)
  );
}

/** `isLaid` says that the chunks are on flash already, by formula. */
export function steadyPasses(
  drive: Drive,
  chunks: number,
  random: Random,
  isLaid: boolean,
): Passes {
  const { cells, geometry } = drive.board;
  const { parts, placement } = drive.firmware.ftl;
  const { hasCodec, groups, lanes, streams, groupBytes, chunkBytes } = parts.layout;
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
  const usedGroups = groups - lanes * placement.lanes[0].wantedFreeGroupsWith(1);
  const logChunks = Math.max(chunks, usedGroups * Math.floor(groupBytes / chunkBytes));
  const isNearlySteady = isLaid && collectsAsGreedy(drive);
  if (isNearlySteady && placement.isStatic && lanes > 1) return staggering(drive, chunks, random);
  // Laid data only needs its open groups, which one round of GC gives to a lone log.
  const victims = lanes * streams === 1 ? 1 : lanes * streams * SETTLING_VICTIMS_PER_LOG;
  const erasesPerBlock = Math.min(SETTLING_ERASES_PER_BLOCK, isNearlySteady ? victims / groups : 1);
  const endErases = cells.totals.erases + erasesPerBlock * geometry.blocks;
  const settling = atRandom(chunks, mostWrites, random, () => cells.totals.erases >= endErases);
  if (isLaid)
    return { passes: [settling], plannedChunks: 2 * erasesPerBlock * (logChunks - chunks) };
  return {
    passes: [headStart(chunks, logChunks, random), settling],
    plannedChunks: logChunks + (logChunks - chunks),
  };
}
