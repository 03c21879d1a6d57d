import { existsSync } from "node:fs";
import type { AdmissionPolicy } from "../../host/admission/admission-policy";
import {
  type HeimdallModel,
  heimdallPredictor,
  NEVER_SLOW,
  type Predictor,
  trainHeimdall,
  trainLinnos,
} from "../../host/admission/models";
import { emptyLog, type IoLog, type Reads, readsOf } from "../../host/admission/read-log";
import { reviewWindow } from "../../host/admission/retrainer";
import {
  c3Router,
  customRouter,
  forecastRouter,
  hedgingRouter,
  learnedRouter,
  randomRouter,
  type Router,
  shorterQueueRouter,
  withIdleHedge,
} from "../../host/admission/routers";
import type { HostSettings } from "../../host/settings";
import { quantile } from "../../ml/statistics";
import { FUNCTION, Guard, NAME, oneOf } from "../../rig/plugins/guard";
import { UserCode } from "../../rig/plugins/user-code";
import { locate } from "../../sim/errors";
import { Random } from "../../sim/random";
import { choice } from "../../sim/setting";
import type { Steps } from "../../sim/steps";
import { NS_PER_SECOND } from "../../sim/units";
import type { ArrayRun } from "./array-run";
import { type AdmissionFigures, POLICY_NAMES } from "./types";

/** With fewer reads of its own, a drive gets no model and is taken to be fast. */
export const LEAST_TRAINING_READS = 100;
const HEDGE_SHARE = 0.98;

export type Policy = (typeof POLICY_NAMES)[number] | AdmissionPolicy;
type Windows = AdmissionFigures["windows"][number][];

export interface Schooling {
  /** By drive, under the baseline, up to where measuring begins; or all of them if that is the start. */
  readonly reads: readonly Reads[];
  readonly model: HeimdallModel | undefined;
  readonly settings: HostSettings;
  readonly seed: number;
}

export async function openPolicy(source: string | AdmissionPolicy): Promise<Policy> {
  const isPath = typeof source === "string";
  if (isPath && (POLICY_NAMES.some((name) => name === source) || !existsSync(source)))
    return locate("--policy", () => choice("baseline", POLICY_NAMES, "").parse(source));
  const code = isPath ? await UserCode.open(source) : new UserCode();
  const exported = (isPath ? code.load() : source) as AdmissionPolicy & {
    default?: AdmissionPolicy;
  };
  const policy = exported?.default ?? exported;
  const guard = new Guard(code, "admission policy", policy);
  const decisionNs = {
    wanted: "the host time that it costs, from 0 to 1e9",
    test: (value: unknown): boolean => typeof value === "number" && value >= 0 && value <= 1e9,
  };
  guard.checkFields({ name: NAME, decisionNs, refuses: FUNCTION });
  return {
    name: policy.name,
    decisionNs: policy.decisionNs,
    refuses: guard.method("refuses", oneOf(true, false)),
  };
}

function* trainEach(
  { reads, seed }: Schooling,
  train: (reads: Reads, random: Random) => Steps<Predictor>,
): Steps<Predictor[]> {
  const predictors: Predictor[] = [];
  for (const [drive, own] of reads.entries())
    predictors.push(
      own.count < LEAST_TRAINING_READS
        ? NEVER_SLOW
        : yield* train(own, new Random(seed, `model ${drive}`)),
    );
  return predictors;
}

/** Reviews each drive's model as its windows pass. A window waits for its last requests to complete. */
function watchAccuracy(
  { steering, clock, startNs }: ArrayRun,
  predictors: Predictor[],
  seed: number,
  windows: Windows,
): void {
  const { settings, replicas } = steering;
  const random = new Random(seed, "retraining");
  for (const [drive, replica] of replicas.entries()) {
    let reads = 0;
    let closed: IoLog | undefined;
    replica.log = emptyLog();
    replica.onRead = (): void => {
      if (closed !== undefined && reads % 16 === 0 && !closed.latenciesNs.includes(Infinity)) {
        const { predictor, ...review } = reviewWindow(
          predictors[drive],
          readsOf(closed),
          settings["admission.retraining"],
          random,
        );
        predictors[drive] = predictor;
        windows.push({ drive, seconds: (clock.nowNs - startNs) / NS_PER_SECOND, ...review });
        closed = undefined;
      }
      if (++reads % settings["admission.window"] === 0)
        [closed, replica.log] = [replica.log, emptyLog()];
    };
  }
}

/** Learns what the policy needs. The result sets it going in a run. */
export function* preparePolicy(
  policy: Policy,
  schooling: Schooling,
): Steps<(run: ArrayRun, windows: Windows) => Router> {
  const { reads, model, settings, seed } = schooling;
  const inferenceNs = settings["admission.inferenceTime"];
  if (typeof policy === "object") return ({ steering }) => customRouter(steering.replicas, policy);
  if (policy === "baseline") return () => () => {};
  if (policy === "random") return () => randomRouter(new Random(seed, "random policy"));
  if (policy === "c3") return ({ steering }) => c3Router(steering.replicas);
  const hedged = (router: Router, hedges: boolean): Router =>
    hedges ? withIdleHedge(router, settings["admission.hedgeTime"]) : router;
  if (policy === "shorter-queue")
    return ({ steering }) =>
      hedged(shorterQueueRouter(steering.replicas), settings["admission.hedges"] === "both");
  if (policy === "forecast") {
    const costs = { inferenceNs, rerouteNs: settings["admission.rerouteTime"] };
    return ({ steering, clock }) =>
      hedged(
        forecastRouter(steering.replicas, clock, costs),
        settings["admission.hedges"] !== "neither",
      );
  }
  if (policy === "hedging")
    return () =>
      hedgingRouter(
        reads.map(({ count, latenciesNs }) =>
          count === 0 ? Infinity : quantile(latenciesNs, HEDGE_SHARE),
        ),
      );
  if (policy === "linnos") {
    const predictors = yield* trainEach(schooling, trainLinnos);
    return ({ steering: { replicas } }) =>
      learnedRouter({ replicas, predictors, inferenceNs, asksNext: false });
  }
  const predictors =
    model === undefined
      ? yield* trainEach(schooling, function* (own, random) {
          return heimdallPredictor(
            (yield* trainHeimdall([own], settings["admission.jointSize"], random)).model,
          );
        })
      : reads.map(() => heimdallPredictor(model));
  return (run, windows) => {
    watchAccuracy(run, predictors, seed, windows);
    return learnedRouter({
      replicas: run.steering.replicas,
      predictors,
      inferenceNs,
      asksNext: settings["admission.asksNext"],
    });
  };
}
