// A small deep Q-network with the goal that the paper's reward lacks: a stream's read target.
import { DO_NOTHING, type Dqn, type Observation } from "../../ml/dqn";
import { meanOf } from "../../ml/statistics";
import { NS_PER_MS, NS_PER_SECOND } from "../../sim/units";
import type { AllocatorView } from "./allocator-policy";
import type { Lender } from "./isolation";
import { lendingRule } from "./lending-rule";
import type { Stalls } from "./stalls";
import { LATE_SHARE, Lending, type ProtectedStream } from "./protected-stream";

/** Its outputs are in the order of `Lending`. Models are trained on these inputs, as with STATE_VERSION. */
export const LENDING_LAYERS = [10, 32, 32, 4];
/** Keeps the values near 1, where Huber's loss is still a square. */
const REWARD_SCALE = 0.1;
const MOST_PENALTY = 30;

/** Late reads over those that the target allows, in the last interval. */
function latenessOf(guarded: ProtectedStream, { intervalNs }: AllocatorView): number {
  return guarded.lateReads && guarded.lateReads / (LATE_SHARE * guarded.readsPerNs * intervalNs);
}

/** How much the others could use more chips. */
function pressureOf(
  guarded: ProtectedStream,
  { streams, chips }: AllocatorView,
  rest: readonly number[],
): number {
  const held = new Set(rest.flatMap((stream) => streams[stream].chips));
  const unlent = [...held].filter((chip) => !guarded.chips.includes(chip));
  return meanOf(unlent.map((chip) => chips[chip].busyShare));
}

/** Holding every chip back from busy streams costs as much as reads that are just within the target. */
function rewardOf(guarded: ProtectedStream, view: AllocatorView, pressure: number): number {
  const withheldShare = 1 - guarded.lentChips / guarded.chips.length;
  const penalty = Math.min(MOST_PENALTY, latenessOf(guarded, view));
  return -REWARD_SCALE * (withheldShare * pressure + penalty);
}

function observe(
  guarded: ProtectedStream,
  view: AllocatorView,
  pressure: number,
  stalls: Stalls,
): Observation {
  const state = Float32Array.of(
    Math.log(guarded.targetNs / stalls.programNs) / 2,
    Math.log(guarded.targetNs / stalls.eraseNs) / 2,
    guarded.accountReads / guarded.mostAccountReads,
    Math.log1p(latenessOf(guarded, view)) / 3,
    Math.log1p(guarded.readsPerNs * NS_PER_SECOND) / 10,
    Math.log1p(guarded.idleNs / NS_PER_MS) / 5,
    Math.log1p(guarded.longestPauseNs / NS_PER_MS) / 5,
    guarded.lentChips / guarded.chips.length,
    pressure,
    meanOf(guarded.chips.map((chip) => Number(view.chips[chip].isFull))),
  );
  const hasMore = guarded.lentChips < guarded.chips.length;
  const allowed = [
    DO_NOTHING,
    ...(hasMore && guarded.idleNs === 0 && guarded.accountReads > 0 ? [Lending.lendOne] : []),
    ...(hasMore && guarded.hasStopped ? [Lending.lendAll] : []),
    ...(guarded.lentChips > 0 ? [Lending.recallAll] : []),
  ];
  return { state, allowed };
}

/**
 * In training, `teach` follows each outcome. On a drive a mistake costs late reads, so there it neither learns
 * nor explores, and may lend no more than the rule would.
 */
export function lendingNetwork(dqn: Dqn, stalls: Stalls, teach?: () => void): Lender {
  const rule = lendingRule(stalls);
  const last = new Map<ProtectedStream, { from: Observation; action: number }>();
  return (guarded, view, rest) => {
    const pressure = pressureOf(guarded, view, rest);
    const to = observe(guarded, view, pressure, stalls);
    if (teach === undefined) {
      const most = rule(guarded, view, rest);
      if (most === Lending.recallAll) return most;
      const isSafe = (action: Lending): boolean => action <= most || action === Lending.recallAll;
      return dqn.best({ ...to, allowed: to.allowed.filter(isSafe) });
    }
    const earlier = last.get(guarded);
    if (earlier !== undefined) {
      dqn.remember({ ...earlier, reward: rewardOf(guarded, view, pressure), to });
      teach();
    }
    const action = dqn.act(to);
    last.set(guarded, { from: to, action });
    return action;
  };
}
