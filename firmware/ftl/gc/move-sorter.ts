import type { CoreJob } from "../../../boards/cores";
import type { FreeGroups } from "../free-groups";
import type { FtlParts } from "../parts";
import type { StoredChunk } from "../stored-chunk";
import type { StreamPolicy } from "../stream-policy";
import type { WritePoint } from "../write-point";

export interface SorterSpec {
  /** GC's, by stream. */
  readonly points: readonly WritePoint[];
  readonly free: FreeGroups;
  /** The victim's own stream must always be able to open one of these. */
  readonly keptGroups: number;
  onOpening(stream: number): void;
}

/** Shares a victim's chunks out among the streams, as a policy says and as far as is safe. */
export class MoveSorter {
  private isSorting = false;
  private victimStream = 0;
  private readonly job: CoreJob;

  constructor(
    private readonly parts: FtlParts,
    private readonly policy: StreamPolicy,
    private readonly spec: SorterSpec,
  ) {
    this.job = parts.board.cores.job("policy");
  }

  get programsInFlight(): number {
    let programs = 0;
    for (const point of this.spec.points) programs += point.programsInFlight;
    return programs;
  }

  /** Every stream may have to pad its last page, so a victim that wins less than that is not shared out. */
  start(victim: number, target: WritePoint): void {
    const { layout, ledger } = this.parts;
    const { points } = this.spec;
    const paddingBytes =
      points.length * Math.max(layout.shotPages * layout.pageBytes, layout.extentBytes);
    this.isSorting =
      points.includes(target) &&
      ledger.validBytes[victim] + paddingBytes <= layout.collectableBytes;
    this.victimStream = ledger.streams[victim];
  }

  pointFor(move: StoredChunk, target: WritePoint): WritePoint {
    const { layout, board } = this.parts;
    const { chunk, sequence, storedBytes } = move;
    if (!this.isSorting || chunk >= layout.hostChunks) return target;
    const { points, free, keptGroups } = this.spec;
    this.job.run(board.clock.nowNs, this.policy.cycles);
    const point =
      points[this.policy.streamOfMoved?.({ chunk, sequence, stream: this.victimStream }) ?? 0];
    if (point !== target && point.roomBytes < layout.footprintBytes(storedBytes)) {
      if (free.count <= keptGroups) return target;
      this.spec.onOpening(point.stream);
    }
    point.cause = target.cause;
    return point;
  }
}
