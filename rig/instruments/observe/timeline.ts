import type { UnitKind } from "../../../boards/probe/probe";
import { PART_NAMES } from "../../../boards/probe/trail";
import type { FinishedRequest } from "../../../host/driver/block-port";
import { formatCount, formatRounded, NS_PER_US, TIME } from "../../../sim/units";
import { type MeasuredRequest, OP_NAMES } from "./measured-request";

/** About 30 MB of JSON, which a browser still opens with ease. */
const MOST_SPANS = 250_000;
const UNIT_KINDS: readonly UnitKind[] = ["core", "engine", "channel", "die"];

interface Span {
  readonly name: string;
  readonly fromNs: number;
  readonly toNs: number;
  readonly args?: object;
}

export interface TimelineSpec {
  /** The run's start, which is the trace's zero. */
  readonly startNs: number;
  readonly fromNs: number;
  readonly lengthNs: number;
  readonly tenantNames: readonly string[];
}

/** Deals requests that overlap onto rows, reusing a row once it is free. */
function intoRows(requests: readonly Span[][]): Map<number, Span[]> {
  const rows = new Map<number, Span[]>();
  const freeAtNs: number[] = [];
  for (const spans of requests.toSorted(([a], [b]) => a.fromNs - b.fromNs)) {
    const free = freeAtNs.findIndex((atNs) => atNs <= spans[0].fromNs);
    const row = free < 0 ? freeAtNs.length : free;
    freeAtNs[row] = spans[0].toNs;
    rows
      .set(row, rows.get(row) ?? [])
      .get(row)
      ?.push(...spans);
  }
  return rows;
}

/** What every core, engine, channel, die and request did in a window, in the Trace Event format. */
export class Timeline {
  private readonly units = new Map(UNIT_KINDS.map((kind) => [kind, new Map<number, Span[]>()]));
  /** By tenant. Each request is its own span, then those of its parts. */
  private readonly requests: Span[][][];
  private readonly fromNs: number;
  private toNs: number;
  private spanCount = 0;

  constructor(private readonly spec: TimelineSpec) {
    this.fromNs = spec.startNs + spec.fromNs;
    this.toNs = this.fromNs + spec.lengthNs;
    this.requests = spec.tenantNames.map(() => []);
  }

  get notice(): string | undefined {
    if (this.spanCount === 0)
      return "The timeline is empty: nothing happened in its window. Move it with --timeline-from.";
    if (this.spanCount < MOST_SPANS) return undefined;
    const length = formatRounded(Math.max(0, this.toNs - this.fromNs), TIME);
    return `The timeline was cut short after ${length}, at its limit of ${formatCount(MOST_SPANS)} spans.`;
  }

  addBusy(kind: UnitKind, unit: number, name: string, fromNs: number, toNs: number): void {
    if (!this.admit(fromNs, toNs, 1)) return;
    const rows = this.units.get(kind) as Map<number, Span[]>;
    rows
      .set(unit, rows.get(unit) ?? [])
      .get(unit)
      ?.push({ name, fromNs, toNs });
  }

  addRequest({ request, tenant, trail }: MeasuredRequest): void {
    if (!this.admit(trail.startNs, trail.endNs, 1 + trail.length)) return;
    const { op, wantedOffsetBytes: offsetBytes, wantedBytes: bytes } = request as FinishedRequest;
    const parts = Array.from({ length: trail.length }, (_, index) => ({
      name: PART_NAMES[trail.parts[index]],
      fromNs: index === 0 ? trail.startNs : trail.endsNs[index - 1],
      toNs: trail.endsNs[index],
    }));
    const whole = { name: OP_NAMES[op as 0], fromNs: trail.startNs, toNs: trail.endNs };
    this.requests[tenant].push([{ ...whole, args: { offsetBytes, bytes } }, ...parts]);
  }

  render(): string {
    const groups = [
      ...this.requests.map((requests, tenant) => ({
        title: this.spec.tenantNames[tenant],
        kind: "requests",
        rows: intoRows(requests),
      })),
      ...[...this.units]
        .filter(([kind, rows]) => kind !== "engine" || rows.size > 0)
        .map(([kind, rows]) => ({ title: `${kind}s`, kind, rows })),
    ];
    const events: object[] = [];
    // Perfetto wants a thread's id to be unique among all processes.
    let tid = groups.length;
    for (const [index, { title, kind, rows }] of groups.entries()) {
      const pid = index + 1;
      events.push({ ph: "M", name: "process_name", pid, args: { name: title } });
      for (const [row, spans] of [...rows].sort(([a], [b]) => a - b)) {
        events.push({
          ph: "M",
          name: "thread_name",
          pid,
          tid: ++tid,
          args: { name: `${kind} ${row}` },
        });
        for (const { name, fromNs, toNs, args } of spans) {
          const [from, to] = [fromNs, toNs].map((ns) => Math.round(ns - this.spec.startNs));
          if (to > from)
            events.push({
              ph: "X",
              name,
              pid,
              tid,
              ts: from / NS_PER_US,
              dur: (to - from) / NS_PER_US,
              args,
            });
        }
      }
    }
    const lines = events.map((event) => JSON.stringify(event)).join(",\n");
    return `{"displayTimeUnit":"ns","otherData":{"format":1},"traceEvents":[\n${lines}\n]}\n`;
  }

  private admit(fromNs: number, toNs: number, spans: number): boolean {
    if (toNs <= this.fromNs || fromNs >= this.toNs || this.spanCount >= MOST_SPANS) return false;
    this.spanCount += spans;
    if (this.spanCount >= MOST_SPANS) this.toNs = Math.min(this.toNs, toNs);
    return true;
  }
}
