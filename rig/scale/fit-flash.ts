// Chooses the shape of the flash for a capacity.
import { exposedBytes } from "../../boards/capacity";
import { PAGE_TYPES } from "../../boards/flash/geometry";
import { asSmallInteger } from "../../sim/numbers";
import { roundDown } from "../../sim/units";
import type { Settings } from "../schema";
import { type Distortion, flashDistortions, gcDistortions, worstOf } from "./distortions";
import { groupsOn, heldGroups, type Needs } from "./spare";

/** With fewer beyond its data, and two for each further stream, GC cannot work at all. */
const LEAST_SPARE_GROUPS = 6;
/** A group gives back nothing unless one program's worth of it is stale, which must be well under the spare. */
const LEAST_PROGRAMS_PER_GROUP = 16;
const LEAST_PAGES_PER_BLOCK = 2;
/** Dies are not given up past the point where parity takes this much. */
const MOST_PARITY_SHARE = 1 / 8;
/** There is nothing to gain from being further within a limit than this. */
const COMFORTABLE_SEVERITY = 0.5;
/** What gives way, in turn, once shorter blocks will not do. */
const SHRINK_ORDER = ["flash.dies", "flash.chips", "flash.channels", "flash.planes"] as const;

export interface FitSpec {
  /** With the capacity that it has by itself. */
  readonly full: Settings;
  /** Of every firmware that must run on the result. */
  readonly needs: readonly Needs[];
  /** Settings that the user set. */
  readonly pinned: ReadonlySet<string>;
}

interface Shape {
  readonly board: Settings;
  /** It had to be given more spare than the board's. */
  readonly isPadded: boolean;
}

export function leastSpareGroups(needs: readonly Needs[]): number {
  return LEAST_SPARE_GROUPS + 2 * (Math.max(...needs.map(({ streams }) => streams)) - 1);
}

/** The closed groups get the board's share of spare, and those that every firmware holds back come on top. */
function withBlocks(board: Settings, { full, needs }: FitSpec): Shape | undefined {
  const rowOf = (one: Settings): number =>
    Math.min(...needs.map((own) => groupsOn(one, own).rowBytes));
  if (rowOf(board) === 0) return undefined;
  const dataGroups = exposedBytes(board) / rowOf(board);
  const fullGroups = full["flash.blocks"];
  const fullDataGroups = exposedBytes(full) / rowOf(full);
  // A board that holds back all of its spare collects urgently all the time, and so must its model.
  const held = Math.min(
    ...needs.map((own) => heldGroups(own, own.openStreams[0])),
    (fullGroups - fullDataGroups) / 2,
  );
  const wanted = Math.round((dataGroups / fullDataGroups) * (fullGroups - held) + held);
  const least = Math.ceil(dataGroups) + leastSpareGroups(needs);
  const blocks = asSmallInteger(Math.max(wanted, least));
  return { board: { ...board, "flash.blocks": blocks }, isPadded: least > wanted };
}

/** With these dies and planes, the longest blocks first. Each kind of page keeps its share of a block. */
function shapesOf(board: Settings, spec: FitSpec): Shape[] {
  const wholePages = board["flash.pages"];
  const step = PAGE_TYPES[board["flash.cell"]];
  const groupBlocks = Math.min(...spec.needs.map((own) => groupsOn(board, own).blocks));
  const shotPages = board["flash.oneShot"]
    ? step * Math.min(groupBlocks, board["flash.planes"])
    : 1;
  const leastPages = Math.max(
    LEAST_PAGES_PER_BLOCK,
    (LEAST_PROGRAMS_PER_GROUP * shotPages) / groupBlocks,
  );
  const lengths = [wholePages];
  for (
    let pages = roundDown(wholePages - 1, step);
    pages >= leastPages && !spec.pinned.has("flash.pages");
  ) {
    lengths.push(asSmallInteger(pages));
    pages = roundDown(Math.min(pages - 1, 0.98 * pages), step);
  }
  return lengths.flatMap((pages) => withBlocks({ ...board, "flash.pages": pages }, spec) ?? []);
}

function withFewerDies(board: Settings, { full, needs, pinned }: FitSpec): Settings | undefined {
  const keepsParity = (smaller: Settings): boolean =>
    needs.every(
      (own) =>
        groupsOn(smaller, own).parityShare <=
        Math.max(MOST_PARITY_SHARE, groupsOn(full, own).parityShare),
    );
  return SHRINK_ORDER.filter((key) => board[key] > 1 && !pinned.has(key))
    .map((key) => ({ ...board, [key]: board[key] >> 1 }))
    .find(
      (smaller) =>
        keepsParity(smaller) && needs.every((own) => groupsOn(smaller, own).rowBytes > 0),
    );
}

function leastBy<Item>(items: readonly Item[], cost: (item: Item) => number): Item {
  const costs = items.map(cost);
  return items[Math.max(0, costs.indexOf(Math.min(...costs)))];
}

/** Blocks get fewer and shorter. Dies go only when the drive could not otherwise keep its spare. */
export function fitFlash(capacity: number, spec: FitSpec): Settings {
  const { full, needs } = spec;
  let board: Settings = { ...full, capacity };
  if (capacity === full.capacity) return full;
  if (capacity >= exposedBytes(full)) return withBlocks(board, spec)?.board ?? board;
  let shapes = shapesOf(board, spec);
  while (shapes.every(({ isPadded }) => isPadded)) {
    const smaller = withFewerDies(board, spec);
    if (smaller === undefined) return shapes.at(-1)?.board ?? board;
    shapes = shapesOf((board = smaller), spec);
  }
  const boards = shapes.filter(({ isPadded }) => !isPadded).map((shape) => shape.board);
  const worst = (judge: typeof gcDistortions, one: Settings): number =>
    worstOf(needs.flatMap((own) => judge(one, full, own)));
  const faithful = boards.filter((one) => worst(flashDistortions, one) <= 1);
  // Rounding to whole blocks is the one error that a choice of length can all but remove.
  const costOf = (one: Settings): number =>
    Math.max(COMFORTABLE_SEVERITY, worst(flashDistortions, one)) + worst(gcDistortions, one);
  if (faithful.length > 0) return leastBy(faithful, costOf);
  // If it cannot be faithful, it can at least come near in amplification.
  const amplifying = (one: Settings): Distortion[] =>
    needs
      .flatMap((own) => flashDistortions(one, full, own))
      .filter(({ spoils }) => spoils.includes("amplification"));
  return leastBy(boards, (one) => Math.max(1, worstOf(amplifying(one))));
}
