import type { Clock } from "../../sim/clock";
import type { Random } from "../../sim/random";
import type { AdmissionPolicy, DriveView } from "./admission-policy";
import { createLatencyModel, Forecaster } from "./forecaster";
import { DEPTH, Feature, pagesOf } from "./history";
import type { Predictor } from "./models";
import type { Replica } from "./replica";

/** Where a read goes. The router fills it in. */
export class Route {
  /** Given: where on each drive the read starts. */
  addressBytes = 0.5;
  isRerouted = false;
  /** Host time spent deciding. */
  delayNs = 0.5;
  inferences = 0;
  /** It is also sent to the other drive, if it has not completed by then. */
  hedgeAfterNs = Infinity;
  /** But not if that drive then has more pages than this pending. */
  hedgeMostPages = Infinity;
  /** A refusal that only new reads can take back, so the drive must be probed. */
  needsProbes = false;
}

export type Router = (route: Route, bytes: number, home: number, next: number) => void;

export function randomRouter(random: Random): Router {
  return (route) => void (route.isRerouted = random.below(2) === 0);
}

export function hedgingRouter(delaysNs: readonly number[]): Router {
  return (route, _bytes, home) => void (route.hedgeAfterNs = delaysNs[home]);
}

/** The drive gives no feedback, so its service time is taken as a read's latency over the queue that it met. */
export function c3Router(replicas: readonly Replica[]): Router {
  const scoreOf = ({
    means: { latencyNs, serviceNs, queue },
    queue: outstanding,
  }: Replica): number => latencyNs - serviceNs + (1 + queue + outstanding) ** 3 * serviceNs;
  return (route, _bytes, home, next) =>
    void (route.isRerouted = scoreOf(replicas[next]) < scoreOf(replicas[home]));
}

export function shorterQueueRouter(replicas: readonly Replica[]): Router {
  return (route, _bytes, home, next) =>
    void (route.isRerouted = replicas[next].queue < replicas[home].queue);
}

/** Forecasts that differ by less than this share are a tie, and the read stays where its neighbours are. */
const TIE_SHARE = 0.03;

export function forecastRouter(
  replicas: readonly Replica[],
  clock: Clock,
  { inferenceNs, rerouteNs }: { readonly inferenceNs: number; readonly rerouteNs: number },
): Router {
  const model = createLatencyModel();
  const forecasters = replicas.map(
    (replica) => (replica.watcher = new Forecaster(replica, model, clock)),
  );
  return (route, bytes, home, next) => {
    const homeNs = forecasters[home].latencyNs(route.addressBytes, bytes);
    const nextNs = forecasters[next].latencyNs(route.addressBytes, bytes);
    route.inferences = 2;
    route.delayNs = 2 * inferenceNs;
    route.isRerouted = nextNs + rerouteNs < (1 - TIE_SHARE) * homeNs;
  };
}

/** With more pending, the copy included, it delays others about as often as it wins. */
const NEARLY_IDLE_PAGES = 64;

export function withIdleHedge(router: Router, afterNs: number): Router {
  return (route, bytes, home, next) => {
    router(route, bytes, home, next);
    route.hedgeAfterNs = afterNs;
    route.hedgeMostPages = NEARLY_IDLE_PAGES - pagesOf(bytes);
  };
}

export interface LearnedSpec {
  readonly replicas: readonly Replica[];
  /** By drive. Retraining replaces them. */
  readonly predictors: readonly Predictor[];
  readonly inferenceNs: number;
  /** Without it a refused read is always taken by the next drive, as in both papers. */
  readonly asksNext: boolean;
}

/** A burst can be far beyond what the models have seen, so a gap this wide in pending pages decides alone. */
const DECISIVE_PAGES = 32;

export function learnedRouter({
  replicas,
  predictors,
  inferenceNs,
  asksNext,
}: LearnedSpec): Router {
  const verdicts = replicas.map(() => ({ isRerouted: false, readsLeft: 0 }));
  const isSlow = (route: Route, drive: number, bytes: number): boolean => {
    route.inferences++;
    route.delayNs += inferenceNs * predictors[drive].cost;
    return predictors[drive].score(replicas[drive].history.featuresFor(bytes)) > 0;
  };
  /** Between two drives that look alike, the one with less to do. */
  const prefersNext = (route: Route, bytes: number, home: number, next: number): boolean => {
    const gapPages = replicas[home].pendingPages - replicas[next].pendingPages;
    const isNextEmptier = gapPages > 0;
    if (Math.abs(gapPages) > DECISIVE_PAGES) return isNextEmptier;
    if (isSlow(route, home, bytes)) return isNextEmptier || !isSlow(route, next, bytes);
    return isNextEmptier && !isSlow(route, next, bytes);
  };
  return (route, bytes, home, next) => {
    const verdict = verdicts[home];
    if (verdict.readsLeft-- <= 0) {
      verdict.isRerouted = asksNext
        ? prefersNext(route, bytes, home, next)
        : isSlow(route, home, bytes);
      verdict.readsLeft = predictors[home].jointSize - 1;
    }
    route.isRerouted = route.needsProbes = verdict.isRerouted;
  };
}

export function customRouter(replicas: readonly Replica[], policy: AdmissionPolicy): Router {
  const viewOf = (index: number): DriveView => {
    const {
      history: { features },
      queue,
    } = replicas[index];
    const list = (first: Feature): number[] => [...features.subarray(first, first + DEPTH)];
    return {
      index,
      queue,
      latenciesUs: list(Feature.pastLatenciesUs),
      queues: list(Feature.pastQueues),
    };
  };
  return (route, bytes, home, next) => {
    route.delayNs = policy.decisionNs;
    route.isRerouted = route.needsProbes = policy.refuses({
      bytes,
      home: viewOf(home),
      next: viewOf(next),
    });
  };
}
