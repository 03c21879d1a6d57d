// Puts chunks on a blank drive by formula, in a time that goes with its blocks and not its chunks.
import { sumOf } from "../../ml/statistics";
import type { Random } from "../../sim/random";
import { roundDown, roundUp } from "../../sim/units";
import type { Ftl } from "../ftl/ftl";
import { type ChunkRange, chunksIn, headOf } from "./chunk-ranges";
import { LaidChunks, LaidStream } from "./laid-chunks";
import { LaidLog, SlotOrder } from "./laid-log";
import { LaidPages, VALID_SEQUENCE } from "./laid-pages";
import { filledCounts, steadyCounts, type ValidCounts } from "./valid-counts";

interface StreamPlan {
  readonly stream: number;
  readonly lanes: readonly number[];
  readonly ranges: readonly ChunkRange[];
  readonly chunksPerLane: number;
}

interface Log extends ValidCounts {
  readonly stream: number;
  readonly firstGroup: number;
}

export interface LayingSpec {
  /** In order. */
  readonly ranges: readonly ChunkRange[];
  /** With it the chunks lie as uniform writes and GC would have left them, and without it in order. */
  readonly random?: Random;
  /** How much older everything grows with each chunk that the host writes. */
  readonly chunkAgeNs: number;
}

/** No formula knows what bytes there are, what a policy would choose, or which blocks would fail. */
function hasFormula({ parts }: Ftl): boolean {
  const { layout, policies, sequences, board } = parts;
  return (
    !layout.hasContent &&
    sequences.last === 0 &&
    policies.streams === undefined &&
    parts.hooks?.watchesData !== true &&
    layout.groupBytes % layout.chunkBytes === 0 &&
    board.settings["flash.programFailShare"] + board.settings["flash.eraseFailShare"] === 0
  );
}

/** Lanes get whole pages, or in a fill whole groups. The rest is left out. */
function planStream(ftl: Ftl, all: readonly ChunkRange[], isSteady: boolean): StreamPlan {
  const { placement } = ftl;
  const { groupBytes, chunkBytes, neighbourChunks } = ftl.parts.layout;
  const { stream } = all[0];
  const lanes = placement.chipTable?.chips[stream] ?? [...placement.lanes.keys()];
  const alignChunks = placement.isStatic ? lanes.length * neighbourChunks : 1;
  const aligned = all.map(({ firstChunk, endChunk }) => ({
    firstChunk: roundUp(firstChunk, alignChunks) | 0,
    endChunk: Math.max(roundUp(firstChunk, alignChunks), roundDown(endChunk, alignChunks)) | 0,
    stream,
  }));
  const chunksPerLane = roundDown(
    chunksIn(aligned) / lanes.length,
    isSteady ? neighbourChunks : groupBytes / chunkBytes,
  );
  const ranges = headOf(aligned, chunksPerLane * lanes.length);
  return { stream, lanes, ranges, chunksPerLane };
}

/** By plan. Undefined if the lane is so full that real writes would have gone elsewhere, or stalled. */
function countsOfLane(
  ftl: Ftl,
  lane: number,
  plans: readonly StreamPlan[],
  isSteady: boolean,
): ValidCounts[] | undefined {
  const { placement } = ftl;
  const { layout } = ftl.parts;
  const chunksPerGroup = layout.groupBytes / layout.chunkBytes;
  let chunksLeft = sumOf(plans.map(({ chunksPerLane }) => chunksPerLane));
  if (chunksLeft >= (placement.chipTable?.fullChunks ?? Infinity)) return undefined;
  if (!isSteady)
    return plans.map(({ chunksPerLane }) =>
      filledCounts(chunksPerLane / chunksPerGroup, chunksPerGroup),
    );
  // Each stream is about to open a group for the host. GC stops when its own is all but full.
  let groupsLeft =
    layout.groupsPerLane - placement.lanes[lane].wantedFreeGroupsWith(plans.length) - plans.length;
  const all: ValidCounts[] = [];
  for (const { chunksPerLane } of plans) {
    const groups = Math.round((groupsLeft * chunksPerLane) / chunksLeft);
    if ((groups - 1) * chunksPerGroup < chunksPerLane) return undefined;
    all.push(steadyCounts(groups, chunksPerGroup, chunksPerLane));
    groupsLeft -= groups;
    chunksLeft -= chunksPerLane;
  }
  return all;
}

function adopt(ftl: Ftl, chunks: LaidChunks, logs: readonly Log[], spec: LayingSpec): void {
  const { board, ledger, map, sequences } = ftl.parts;
  const pages = (board.cells.pages = new LaidPages(ftl.parts, chunks, board.cells.pages));
  map.laid = ledger.laid = chunks;
  sequences.last = VALID_SEQUENCE;
  const overwriteNs = chunksIn(spec.ranges) * spec.chunkAgeNs;
  board.skipCalendar(overwriteNs * logs.reduce((most, log) => Math.max(most, log.overwrites), 0));
  for (const { firstGroup, counts, overwrites, stream } of logs) {
    const groupNs = (overwrites * overwriteNs) / counts.length;
    for (let index = 0; index < counts.length; index++) {
      const closedAtNs = board.calendarNs - (counts.length - 1 - index) * groupNs;
      // Real writes go on until GC has been round half of the flash.
      const erases = Number(spec.random !== undefined && 2 * index >= counts.length);
      pages.program(firstGroup + index, closedAtNs - groupNs, erases);
      ledger.adoptLaid(firstGroup + index, stream, closedAtNs, erases);
    }
  }
}

/** Returns the parts of the ranges that are now on flash: nearly all, or none. */
export function lay(ftl: Ftl, spec: LayingSpec): ChunkRange[] {
  if (!hasFormula(ftl)) return [];
  const { placement } = ftl;
  const { layout } = ftl.parts;
  const { random } = spec;
  const { isStatic } = placement;
  const chunksPerPage = layout.neighbourChunks;
  const chunksPerGroup = (layout.groupBytes / layout.chunkBytes) | 0;
  const plans = [...new Set(spec.ranges.map(({ stream }) => stream))]
    .map((stream) => spec.ranges.filter((range) => range.stream === stream))
    .map((ranges) => planStream(ftl, ranges, random !== undefined))
    .filter(({ chunksPerLane }) => chunksPerLane > 0);
  const plansByLane = placement.lanes.map((_, lane) =>
    plans.filter(({ lanes }) => lanes.includes(lane)),
  );
  const counts = plansByLane.map((own, lane) => countsOfLane(ftl, lane, own, random !== undefined));
  if (plans.length === 0 || !counts.every((own) => own !== undefined)) return [];

  const logsByLane = plansByLane.map((own, lane) =>
    own.map(({ stream }, index): Log => {
      const valid = counts[lane][index];
      const firstGroup = placement.lanes[lane].takeUnused(stream, valid.counts.length);
      return { ...valid, stream, firstGroup };
    }),
  );
  const order = new SlotOrder(chunksPerGroup, random);
  const streams = plans.map((plan) => {
    const logs = plan.lanes
      .map((lane) => logsByLane[lane][plansByLane[lane].indexOf(plan)])
      .map((log) => new LaidLog(log.firstGroup, log.counts, order));
    return new LaidStream({ ranges: plan.ranges, logs, chunksPerPage, isStatic, random });
  });
  adopt(ftl, new LaidChunks(layout, streams, order), logsByLane.flat(), spec);
  const laid = plans.flatMap(({ ranges }) => ranges);
  for (const { firstChunk, endChunk } of laid) ftl.mapCache?.markChanged(firstChunk, endChunk);
  return laid;
}
