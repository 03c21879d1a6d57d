import type { Board } from "../../../boards/board";
import type { ProbeListener, UnitKind } from "../../../boards/probe/probe";
import { Part, Trail } from "../../../boards/probe/trail";
import type { FinishedRequest } from "../../../host/driver/block-port";
import { Op, UNMEASURED } from "../../../host/workloads/workload";
import type { Breakdown } from "../../../report/breakdown";
import { writeFileWhole } from "../../../report/whole-file";
import { Histogram } from "../../../sim/histogram";
import { NS_PER_SECOND, NS_PER_US } from "../../../sim/units";
import type { DriveLogs } from "../../drive-logs";
import type { Notices } from "../../notices";
import type { Measured } from "../../window/stretch";
import { LatencyLog } from "./latency-log";
import { SplitHistogram } from "./latency-split";
import { MeasuredRequest } from "./measured-request";
import { Series } from "./series";
import { Timeline } from "./timeline";
import { UseMeter } from "./use-meter";

const WEAR_BANDS = 32;
/** Ten to each further nine, from the fastest request to 99.999%. */
const PERCENTILES = Array.from({ length: 51 }, (_, step) =>
  Number((100 * (1 - 10 ** (-step / 10))).toFixed(5)),
);

export interface Observed {
  readonly board: Board;
  readonly logs: DriveLogs;
  readonly tenants: readonly { readonly name: string }[];
}

/** Files to write, besides the breakdown. */
export interface ObserverPlan {
  readonly latencyLog: string | undefined;
  readonly timeline:
    { readonly path: string; readonly fromNs: number; readonly lengthNs: number } | undefined;
}

function tailOf(histograms: readonly Histogram[]): number[] {
  const merged = new Histogram();
  for (const histogram of histograms) merged.add(histogram);
  return merged.count === 0
    ? []
    : PERCENTILES.map((percent) => Math.round(merged.percentile(percent)) / NS_PER_US);
}

function wearOf({ geometry, cells }: Board): number[][] {
  const { blocksPerPlane, planesPerDie } = geometry;
  const bands = Math.min(WEAR_BANDS, blocksPerPlane);
  return Array.from({ length: geometry.dies }, (_, die) =>
    Array.from({ length: bands }, (_, band) => {
      const [first, end] = [band, band + 1].map((edge) =>
        Math.floor((edge * blocksPerPlane) / bands),
      );
      let erases = 0;
      for (let plane = die * planesPerDie; plane < (die + 1) * planesPerDie; plane++) {
        for (let block = first; block < end; block++)
          erases += cells.eraseCounts[plane * blocksPerPlane + block];
      }
      return Math.round((100 * erases) / planesPerDie / (end - first)) / 100;
    }),
  );
}

/** Listens to a board's probe, and to the requests that a window measures. */
export class Observer implements ProbeListener {
  private isOpen = false;
  private startNs = 0;
  private readonly lastCommand = new Trail();
  private readonly measured = new MeasuredRequest();
  private readonly splits = [new SplitHistogram(), new SplitHistogram()];
  private readonly meters: Readonly<Record<UnitKind, UseMeter>>;
  private series: Series | undefined = undefined;
  private readonly wholeSeries: Series;
  private timeline: Timeline | undefined = undefined;
  private log: LatencyLog | undefined = undefined;

  constructor(
    private readonly observed: Observed,
    private readonly plan: ObserverPlan,
  ) {
    const { board } = observed;
    this.meters = {
      core: new UseMeter(board.cores.count),
      engine: new UseMeter(1),
      channel: new UseMeter(board.geometry.channels),
      die: new UseMeter(board.geometry.dies),
    };
    if (board.probe !== undefined) board.probe.listener = this;
    this.wholeSeries = this.startSeries();
  }

  /** The first time, its clocks start. */
  opened(): void {
    const {
      observed: { board, tenants },
      plan,
    } = this;
    this.isOpen = true;
    if (this.series !== undefined) return;
    const startNs = (this.startNs = board.clock.nowNs);
    const tenantNames = tenants.map(({ name }) => name);
    this.series = this.startSeries();
    this.timeline = plan.timeline && new Timeline({ startNs, tenantNames, ...plan.timeline });
    if (plan.latencyLog !== undefined)
      this.log = new LatencyLog(plan.latencyLog, tenantNames, startNs);
  }

  closed(): void {
    this.isOpen = false;
  }

  busy(kind: UnitKind, unit: number, label: string, fromNs: number, toNs: number): void {
    if (!this.isOpen) return;
    this.meters[kind].add(unit, toNs - fromNs);
    this.timeline?.addBusy(kind, unit, label, fromNs, toNs);
  }

  commandDone(trail: Trail): void {
    this.lastCommand.begin(trail.startNs);
    this.lastCommand.follow(trail, Infinity);
  }

  /** Writes the files that were asked for. `spanNs` is the measured time, to the last completion. */
  finish({ stretches, phaseNames }: Measured, spanNs: number, notices: Notices): Breakdown {
    this.opened();
    const requests = stretches.flatMap((stretch) => stretch.requests);
    const firstNs = this.wholeSeries.startNs;
    const { meters, timeline } = this;
    const { board } = this.observed;
    const lastNs = requests.reduce(
      (last, one) => Math.max(last, one.lastCompletionNs),
      this.startNs,
    );
    const engine = meters.engine.sharesOf(spanNs);
    this.log?.commit();
    if (timeline && this.plan.timeline) writeFileWhole(this.plan.timeline.path, timeline.render());
    notices.add(timeline?.notice);
    return {
      latencyUs: {
        read: this.splits[Op.read].summarize(),
        write: this.splits[Op.write].summarize(),
      },
      use: {
        cores: meters.core.sharesOf(spanNs),
        channels: meters.channel.sharesOf(spanNs),
        dies: meters.die.sharesOf(spanNs),
        ...(engine[0] > 0 && { engine }),
      },
      tailUs: {
        percentiles: PERCENTILES,
        read: tailOf(requests.map(({ latenciesNs }) => latenciesNs[Op.read])),
        write: tailOf(requests.map(({ latenciesNs }) => latenciesNs[Op.write])),
      },
      series: this.series?.pointsWithin(lastNs - this.startNs) ?? [],
      ...(this.startNs > firstNs && {
        wholeSeries: this.wholeSeries.pointsWithin(lastNs - firstNs),
      }),
      stretches: stretches.map(({ phase, startNs }) => ({
        phase: phaseNames[phase],
        startSeconds: Math.round(startNs - firstNs) / NS_PER_SECOND,
      })),
      wear: wearOf(board),
    };
  }

  close(): void {
    this.log?.discard();
  }

  /** The host hears of a completion in the same call that posts it, so `lastCommand` is this request's. */
  finished(tenant: number, request: FinishedRequest): void {
    const { measured, meters } = this;
    meters.core.requestCompleted();
    meters.engine.requestCompleted();
    meters.channel.requestCompleted();
    meters.die.requestCompleted();
    this.series?.requestCompleted();
    this.wholeSeries.requestCompleted();
    if (request.arrivalNs === UNMEASURED) return;
    measured.tenant = tenant;
    measured.request = request;
    measured.latencyNs = this.observed.board.clock.nowNs - request.arrivalNs;
    measured.trail.begin(request.arrivalNs);
    measured.trail.follow(this.lastCommand, Infinity, Part.queueing);
    measured.trail.sumInto(measured.partsNs);
    if (request.op <= Op.write && !request.hasFailed)
      this.splits[request.op].record(measured.latencyNs, measured.partsNs);
    if (request.arrivalNs < this.startNs) return;
    this.log?.add(measured);
    this.timeline?.addRequest(measured);
  }

  private startSeries(): Series {
    const { board, logs } = this.observed;
    const before = logs.read();
    const series = new Series(board.clock.nowNs, () => logs.readTraffic(before));
    board.clock.addOnlooker(series);
    return series;
  }
}
