import { quantile, sorted } from "../../ml/statistics";
import { finish } from "../../sim/steps";
import { MiB, NS_PER_DAY, NS_PER_MS } from "../../sim/units";
import { findingOf, Norm } from "./evidence";
import { labelKey, respellingNotice, respellings, tooSmallNotices } from "./labels";
import { scoreTable } from "./score";
import type { FleetAlert } from "./types";

const MOST_DRIVES = 100_000;
const MOST_STEPS = 256;
const MOST_NAME_CHARACTERS = 1000;
/** Fewer reads, or fewer uses of a step, say too little. */
const LEAST_READS = 100;
const LEAST_USES = 10;
/** An alert stands while a step is used this many times as often as by 85% of the drives. */
const LEAST_EXCESS = 3;

interface Sample {
  readonly workload: string;
  readonly kind: string;
  /** The same for drives that are scored together. */
  readonly classKey: string;
  readonly timeMs: number;
  readonly sequence: number;
  readonly names: readonly string[];
  readonly counts: readonly number[];
}

function isName(value: unknown): value is string {
  return typeof value === "string" && value.length <= MOST_NAME_CHARACTERS;
}

function parseSample(payload: Buffer): Sample | "malformed" | "withoutCounts" {
  try {
    const {
      format,
      workload = "",
      kind = "",
      time,
      sequence,
      errorSteps,
    } = JSON.parse(payload.length > 4 * MiB ? "" : payload.toString()) as Record<string, unknown>;
    const timeMs = typeof time === "string" ? Date.parse(time) : NaN;
    // One from the far future would make all that follow look late.
    const isSound =
      format === 1 &&
      isName(workload) &&
      isName(kind) &&
      timeMs < Date.now() + NS_PER_DAY / NS_PER_MS &&
      Number.isSafeInteger(sequence);
    if (!isSound) return "malformed";
    if (errorSteps === undefined) return "withoutCounts";
    const { names, counts } = errorSteps as Sample;
    const hasShape =
      names.length >= 2 && names.length <= MOST_STEPS && counts.length === names.length;
    if (
      !hasShape ||
      !names.every(isName) ||
      !counts.every((count) => Number.isSafeInteger(count) && count >= 0)
    )
      return "malformed";
    const classKey = JSON.stringify([labelKey(workload), labelKey(kind), names]);
    return { workload, kind, classKey, timeMs, sequence: sequence as number, names, counts };
  } catch {
    return "malformed";
  }
}

/** As most of them spell it. */
function workloadOf(members: readonly [string, Sample][]): string {
  const spellings = members.map(([, { workload }]) => workload);
  return respellings(spellings).get(spellings[0]) ?? spellings[0];
}

/** The latest sample of each drive, and the alerts that follow from them. */
export class LiveScores {
  readonly messages = { used: 0, malformed: 0, stale: 0, withoutCounts: 0 };
  readonly standing = new Map<string, FleetAlert>();
  readonly latest = new Map<string, Sample>();
  private hasNews = false;

  constructor(
    private readonly contamination: number | undefined,
    private readonly leastDrives: number,
  ) {}

  take(drive: string, payload: Buffer): void {
    const { latest, messages } = this;
    const sample = parseSample(payload);
    if (typeof sample === "string") return void messages[sample]++;
    const known = latest.get(drive);
    // A drive that starts again counts from 0, at a later time.
    if (
      known !== undefined &&
      (sample.timeMs - known.timeMs || sample.sequence - known.sequence) <= 0
    )
      return void messages.stale++;
    messages.used++;
    latest.delete(drive);
    latest.set(drive, sample);
    if (latest.size > MOST_DRIVES) latest.delete(latest.keys().next().value as string);
    this.hasNews = true;
  }

  /** Scores every class again, and returns the alerts that are raised or cleared by that. */
  update(): FleetAlert[] {
    if (!this.hasNews) return [];
    this.hasNews = false;
    return this.classes()
      .filter((members) => members.length >= this.leastDrives)
      .flatMap((members) => this.judge(members));
  }

  /** Of the classes as they stand: the labels that are joined, and each class that is not scored. */
  notices(): string[] {
    const changes = respellings([...this.latest.values()].map(({ workload }) => workload));
    const sizes = this.classes().map((members) => ({
      workload: workloadOf(members),
      kind: members[0][1].kind,
      samples: members.length,
    }));
    return [
      ...(changes.size === 0 ? [] : [respellingNotice("workload", changes)]),
      ...tooSmallNotices(sizes, "drive", this.leastDrives),
    ];
  }

  private classes(): [string, Sample][][] {
    const classes = new Map<string, [string, Sample][]>();
    for (const entry of this.latest) {
      const key = entry[1].classKey;
      if (entry[1].counts[0] >= LEAST_READS)
        (classes.get(key) ?? classes.set(key, []).get(key))?.push(entry);
    }
    return [...classes.values()];
  }

  /** Drives are at different points in their runs, so counts are taken as shares of their reads. */
  private judge(members: readonly [string, Sample][]): FleetAlert[] {
    const [workload, { names }] = [workloadOf(members), members[0][1]];
    const steps = names.slice(1);
    const columns = steps.map((_, step) =>
      Float64Array.from(members, ([, { counts }]) => counts[step + 1] / counts[0]),
    );
    const { scores, populations } = finish(
      scoreTable({ steps, columns, labels: {} }, this.contamination),
    );
    const usualReads = quantile(
      members.map(([, { counts }]) => counts[0]),
      0.5,
    );
    const scaled = columns.map((column) => column.map((share) => Math.round(share * usualReads)));
    const norms = scaled.map((column) => new Norm(sorted(column)));
    const standsOut = (row: number): boolean =>
      this.contamination === undefined
        ? findingOf(steps, norms, (step) => scaled[step][row]) !== undefined
        : scores[row] > populations[0].threshold;
    const [{ threshold }] = populations;
    const usual = columns.map((column) => quantile(column, 0.85));
    return members.flatMap(([drive, { counts }], row) => {
      const causes = steps.filter(
        (_, index) =>
          counts[index + 1] >= LEAST_USES && columns[index][row] > LEAST_EXCESS * usual[index],
      );
      const wasRaised = this.standing.has(drive);
      // Once raised it stands for as long as its causes do, or two weak drives would take turns.
      const isRaised = causes.length > 0 && (wasRaised || standsOut(row));
      if (isRaised === wasRaised) return [];
      const state = isRaised ? "raised" : "cleared";
      const alert: FleetAlert = {
        format: 1,
        drive,
        workload,
        state,
        score: scores[row],
        threshold,
        population: members.length,
        causes,
        time: new Date().toISOString(),
      };
      if (isRaised) this.standing.set(drive, alert);
      else this.standing.delete(drive);
      return [alert];
    });
  }
}
