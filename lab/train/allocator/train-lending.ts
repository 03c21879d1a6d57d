import { isolation } from "../../../firmware/allocator/isolation";
import { LENDING_LAYERS, lendingNetwork } from "../../../firmware/allocator/lending-network";
import { stallsOf } from "../../../firmware/allocator/stalls";
import { Dqn, type DqnSpec } from "../../../ml/dqn";
import { Mlp } from "../../../ml/mlp";
import type { Random } from "../../../sim/random";
import type { Episodes } from "./episodes";

const OFFLINE: DqnSpec = {
  discount: 0.9,
  rate: 1e-3,
  batchSize: 64,
  replaySize: 200_000,
  stepsPerTargetCopy: 200,
};
const LAST_EXPLORATION = 0.05;

/** Teaches the network that lends a protected stream's chips, and returns its weights by layer. */
export async function trainLending(
  episodes: Episodes,
  random: Random,
  allSteps: number,
  onShare: (share: number) => void,
): Promise<Float32Array[]> {
  const network = new Mlp(LENDING_LAYERS).randomize(random);
  const dqn = new Dqn(network, OFFLINE, random);
  let steps = 0;
  const teach = (): void => void (steps++, dqn.learn());
  while (steps < allSteps) {
    const [before, share] = [steps, steps / allSteps];
    onShare(share);
    dqn.exploration = LAST_EXPLORATION ** share;
    dqn.rate = OFFLINE.rate * Math.min(1, 0.05 + 1.5 * (1 - share));
    await episodes.playProtected((settings) => {
      const stalls = stallsOf(settings);
      const lend = lendingNetwork(dqn, stalls, teach);
      return {
        name: "rlalloc",
        cycles: 0,
        ...isolation({ stalls, settings: { ...settings, "allocator.isolation": "always" }, lend }),
      };
    });
    // A drive with one chip, or one stream, has nothing to lend.
    if (steps === before) break;
  }
  return network.layerWeights;
}
