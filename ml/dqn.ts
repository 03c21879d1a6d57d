import type { Random } from "../sim/random";
import { Mlp } from "./mlp";

/** Always allowed. Its output is the state's value, and each other output is what its action adds to that. */
export const DO_NOTHING = 0;

export interface DqnSpec {
  readonly discount: number;
  readonly rate: number;
  readonly batchSize: number;
  readonly replaySize: number;
  readonly stepsPerTargetCopy: number;
}

export interface Observation {
  readonly state: Float32Array;
  /** DO_NOTHING is first. */
  readonly allowed: readonly number[];
}

export interface Transition {
  readonly from: Observation;
  readonly action: number;
  readonly reward: number;
  readonly to: Observation;
}

function valueOf(outputs: Float32Array, action: number): number {
  return outputs[DO_NOTHING] + (action === DO_NOTHING ? 0 : outputs[action]);
}

/** Deep Q-learning, with replay, a target network, and double Q targets. */
export class Dqn {
  /** The chance of a random action. */
  exploration = 0;
  rate: number;
  private readonly target: Mlp;
  private readonly replay: Transition[] = [];
  private remembered = 0;
  private steps = 0;

  constructor(
    readonly network: Mlp,
    readonly spec: DqnSpec,
    private readonly random: Random,
  ) {
    this.rate = spec.rate;
    this.target = new Mlp(network.sizes);
  }

  act(observation: Observation): number {
    const { allowed } = observation;
    return this.random.fraction() < this.exploration
      ? allowed[this.random.below(allowed.length)]
      : this.best(observation);
  }

  best({ state, allowed }: Observation): number {
    this.network.input.set(state);
    const outputs = this.network.forward();
    return allowed.reduce((best, action) =>
      valueOf(outputs, action) > valueOf(outputs, best) ? action : best,
    );
  }

  remember(transition: Transition): void {
    this.replay[this.remembered++ % this.spec.replaySize] = transition;
  }

  /** One step on a batch from the replay. Returns its mean squared error. */
  learn(): number {
    const { network, target, replay, spec } = this;
    if (this.steps++ % spec.stepsPerTargetCopy === 0) target.weights.set(network.weights);
    let squares = 0;
    for (let left = spec.batchSize; left > 0; left--) {
      const { from, action, reward, to } = replay[this.random.below(replay.length)];
      target.input.set(to.state);
      const wanted = reward + spec.discount * valueOf(target.forward(), this.best(to));
      network.input.set(from.state);
      const error = valueOf(network.forward(), action) - wanted;
      network.outputError.fill(0);
      // Huber's loss, so that one wild reward cannot undo the rest.
      network.outputError[DO_NOTHING] = network.outputError[action] = Math.max(
        -1,
        Math.min(1, error),
      );
      network.backward();
      squares += error * error;
    }
    network.step(this.rate, spec.batchSize);
    return squares / spec.batchSize;
  }
}

/** Forward passes that one sample of `learn` is worth: three forward, and a backward of two. */
export const PASSES_PER_LEARNED_SAMPLE = 5;
