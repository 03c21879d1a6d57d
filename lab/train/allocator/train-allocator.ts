import { RL_LAYERS } from "../../../firmware/allocator/rl-state";
import { meritOf, steer } from "../../../firmware/allocator/rlalloc";
import { prune } from "../../../ml/compress-weights";
import { Dqn, type DqnSpec } from "../../../ml/dqn";
import { Mlp } from "../../../ml/mlp";
import { meanOf } from "../../../ml/statistics";
import { lineChart } from "../../../report/charts";
import { type Page, writePage } from "../../../report/page";
import { checkOutputs, writeFileWhole } from "../../../report/whole-file";
import { encodeAllocator } from "../../../rig/models/allocator";
import { Random } from "../../../sim/random";
import { numberOption, seedOf } from "../../options";
import { Episodes } from "./episodes";
import { trainLending } from "./train-lending";
import type { AllocatorTrainingReport, LearningPoint, TrainAllocatorOptions } from "./types";

const OFFLINE: DqnSpec = {
  discount: 0.6,
  rate: 5e-5,
  batchSize: 32,
  replaySize: 200_000,
  stepsPerTargetCopy: 200,
};
const DECISIONS_PER_LESSON = 8;
const LAST_EXPLORATION = 0.05;
/** By layer. The rest of the training, from this share of it on, heals the cut. */
const PRUNED_SHARES = [0.75, 0.85, 0.5];
const PRUNE_AT_SHARE = 0.75;
const CURVE_POINTS = 20;
/** The lending network's decisions, for each of the other's. */
const LENDING_STEPS_SHARE = 0.5;

/** Returns what keeps the pruned weights at zero. */
function pruneNetwork(network: Mlp): () => void {
  network.layerWeights = network.layerWeights.map((weights, layer) =>
    prune(weights, RL_LAYERS[layer + 1], PRUNED_SHARES[layer]),
  );
  const { weights } = network;
  const keeps = weights.map((weight) => Number(weight !== 0));
  return () => {
    for (let index = 0; index < weights.length; index++) weights[index] *= keeps[index];
  };
}

function curvePage(curve: readonly LearningPoint[]): Page {
  const chart = (title: string, key: keyof LearningPoint): ReturnType<typeof lineChart> =>
    lineChart(title, { name: "decisions" }, { name: "" }, [
      { name: title, data: curve.map((point) => [point.steps, point[key]]) },
    ]);
  const charts = [
    chart("Gain within an episode", "gain"),
    chart("Squared error of Q", "squaredError"),
    chart("Exploration", "exploration"),
  ];
  return {
    title: "training RLAlloc",
    facts: [],
    sections: [{ title: "Learning curve", charts }],
  };
}

export async function trainAllocator(
  options: TrainAllocatorOptions = {},
): Promise<AllocatorTrainingReport> {
  const startMs = performance.now();
  const { out = "allocator.model", uncompressed, html } = options;
  const allSteps = numberOption("--steps", options.steps ?? 30_000, [100, 1e8]);
  const seed = seedOf(options);
  checkOutputs([out, uncompressed, html], [options.board, options.firmware]);
  const random = new Random(seed, "allocator training");
  const episodes = new Episodes(options, random);
  const tailWeight = episodes.configurationFor().settings["rlalloc.tailWeight"];
  const network = new Mlp(RL_LAYERS).randomize(random);
  // Every action starts as worth nothing, or its first random worth would take long to forget.
  network.layerWeights = network.layerWeights.map((weights, layer) =>
    layer === 2 ? weights.fill(0) : weights,
  );
  const dqn = new Dqn(network, OFFLINE, random);
  const curve: LearningPoint[] = [];
  let [steps, gains, errors]: [number, number[], number[]] = [0, [], []];
  let unpruned = network.layerWeights;
  let keepPruned: (() => void) | undefined;
  const teach = (): void => {
    if (++steps % DECISIONS_PER_LESSON !== 0) return;
    errors.push(dqn.learn());
    keepPruned?.();
  };
  while (steps < allSteps) {
    const share = steps / allSteps;
    options.onProgress?.({ phase: "training", share: share / (1 + LENDING_STEPS_SHARE) });
    dqn.exploration = LAST_EXPLORATION ** share;
    dqn.rate = OFFLINE.rate * Math.min(1, 0.05 + 1.5 * (1 - share));
    if (share >= PRUNE_AT_SHARE && keepPruned === undefined)
      [unpruned, keepPruned] = [network.layerWeights, pruneNetwork(network)];
    const merits: number[] = [];
    await episodes.play((geometry) => {
      const decide = steer(dqn, { geometry }, tailWeight, teach);
      return {
        name: "rlalloc",
        cycles: 0,
        // One network serves both starts.
        sharesAll: random.below(2) === 0,
        decide: (view) => (merits.push(meritOf(view, tailWeight)), decide(view)),
      };
    });
    if (merits.length >= 8)
      gains.push(meanOf(merits.slice(merits.length >> 1)) - meanOf(merits.slice(1, 4)));
    if (steps < ((curve.length + 1) * allSteps) / CURVE_POINTS || gains.length === 0) continue;
    curve.push({
      steps,
      exploration: dqn.exploration,
      gain: meanOf(gains),
      squaredError: meanOf(errors),
    });
    [gains, errors] = [[], []];
  }
  if (keepPruned === undefined)
    [unpruned, keepPruned] = [network.layerWeights, pruneNetwork(network)];
  const lending = await trainLending(episodes, random, LENDING_STEPS_SHARE * allSteps, (share) =>
    options.onProgress?.({
      phase: "training",
      share: (1 + LENDING_STEPS_SHARE * share) / (1 + LENDING_STEPS_SHARE),
    }),
  );
  const text = encodeAllocator({ moves: network.layerWeights, lending }, true);
  writeFileWhole(out, text);
  if (uncompressed !== undefined)
    writeFileWhole(uncompressed, encodeAllocator({ moves: unpruned, lending }, false));
  if (html !== undefined) writePage(html, curvePage(curve));
  const uncompressedBytes = unpruned.reduce((sum, layer) => sum + layer.byteLength, 0);
  return {
    format: 1,
    model: out,
    modelBytes: text.length,
    uncompressedBytes,
    episodes: episodes.count,
    curve,
    seed,
    wall: { seconds: (performance.now() - startMs) / 1000 },
  };
}
