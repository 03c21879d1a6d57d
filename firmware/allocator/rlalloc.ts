import type { Board } from "../../boards/board";
import { Dqn, type DqnSpec, PASSES_PER_LEARNED_SAMPLE } from "../../ml/dqn";
import { Mlp, multiplyAddsOf } from "../../ml/mlp";
import { sumOf } from "../../ml/statistics";
import { Random } from "../../sim/random";
import { NS_PER_US } from "../../sim/units";
import type { Allocator, AllocatorView } from "./allocator-policy";
import type { AllocatorSpec } from "./allocator-spec";
import { isolation } from "./isolation";
import { LENDING_LAYERS, lendingNetwork } from "./lending-network";
import { movesOf, RL_LAYERS, type Situation, StateReader } from "./rl-state";
import { stallsOf } from "./stalls";

/** On the drive it learns gently: one run's rewards are few and noisy beside those that it was trained on. */
const ONLINE: DqnSpec = {
  discount: 0.6,
  rate: 1e-5,
  batchSize: 4,
  replaySize: 2000,
  stepsPerTargetCopy: 100,
};
const STATE_CYCLES = 20_000;

/** Throughput is in pages, with a write weighed by its cost, or starving the writers would be the best plan. */
const WRITE_WEIGHT = 10;
/**
 * Writes count by their backlog, at this much a page. By the latency of those that complete, clearing
 * a backlog would look worse than leaving it.
 */
const BACKLOG_PAGE_NS = 100 * NS_PER_US;

/** How well the drive is doing, on a log scale. A reward is the change in it. */
export function meritOf({ streams, intervalNs }: AllocatorView, tailWeight: number): number {
  const pages = sumOf(
    streams.map(({ readPages, writePages }) => readPages + WRITE_WEIGHT * writePages),
  );
  const backlogPages = Math.hypot(...streams.map(({ waitingPages }) => waitingPages));
  const tailNs =
    Math.max(...streams.map(({ readTailNs }) => readTailNs)) + BACKLOG_PAGE_NS * (1 + backlogPages);
  return (1 - tailWeight) * Math.log((1 + pages) / intervalNs) - tailWeight * Math.log(tailNs);
}

/** Acts by the network, and gives it each outcome. `afterReward` may teach it. */
export function steer(
  dqn: Dqn,
  board: Pick<Board, "geometry">,
  tailWeight: number,
  afterReward: () => void,
): NonNullable<Allocator["decide"]> {
  const reader = new StateReader(board.geometry);
  let last: { situation: Situation; action: number; merit: number } | undefined;
  return (view) => {
    const situation = reader.read(view);
    const merit = meritOf(view, tailWeight);
    const bare = ({
      state,
      allowed,
    }: Situation): { state: Float32Array; allowed: readonly number[] } => ({ state, allowed });
    if (last !== undefined) {
      dqn.remember({
        from: bare(last.situation),
        action: last.action,
        reward: merit - last.merit,
        to: bare(situation),
      });
      afterReward();
    }
    last = { situation, action: dqn.act(situation), merit };
    return movesOf(situation, last.action);
  };
}

function networkOf(
  sizes: readonly number[],
  weights: readonly Float32Array[] | undefined,
  random: Random,
): Mlp {
  const network = new Mlp(sizes);
  if (weights === undefined) network.randomize(random);
  else network.layerWeights = weights;
  return network;
}

/** As published: from an equal split, and with no goal for any one stream. */
export function paperAllocator({ board, settings, seed, weights }: AllocatorSpec): Allocator {
  const random = new Random(seed, "rlalloc");
  const actions = settings["rlalloc.actions"];
  const network = networkOf(RL_LAYERS, weights?.moves, random);
  const dqn = new Dqn(network, ONLINE, random);
  const learns = settings["rlalloc.learning"];
  dqn.exploration = actions === "random" ? 1 : settings["rlalloc.exploration"];
  // Adam's step is worth about two more.
  const passes = 1 + (learns ? ONLINE.batchSize * PASSES_PER_LEARNED_SAMPLE + 2 : 0);
  return {
    name: "rlalloc-paper",
    cycles:
      STATE_CYCLES + passes * multiplyAddsOf(RL_LAYERS) * board.settings["cycles.multiplyAdd"],
    dramBytes:
      network.weights.byteLength * (learns ? 5 : 1) +
      (learns ? 4 * RL_LAYERS[0] * ONLINE.replaySize : 0),
    decide: steer(dqn, board, settings["rlalloc.tailWeight"], () => void (learns && dqn.learn())),
  };
}

/** From sharing. A second network lends the chips of streams with a target, and the paper's moves the rest. */
export function rlAllocator(spec: AllocatorSpec): Allocator {
  const { board, settings, seed, weights } = spec;
  const paper = paperAllocator(spec);
  const random = new Random(seed, "lending");
  const network = networkOf(LENDING_LAYERS, weights?.lending, random);
  const stalls = stallsOf({ ...board.settings, ...settings });
  return {
    name: "rlalloc",
    cycles: paper.cycles + multiplyAddsOf(LENDING_LAYERS) * board.settings["cycles.multiplyAdd"],
    dramBytes: (paper.dramBytes ?? 0) + network.weights.byteLength,
    ...isolation({
      stalls,
      settings,
      lend: lendingNetwork(new Dqn(network, ONLINE, random), stalls),
      decideRest: paper.decide,
    }),
  };
}
