import type { FtlParts } from "../parts";

/** How many free groups a lane aims for. */
export class FreeGoals {
  readonly spareGroups: number;
  /** Below this many, GC works in the background. */
  wantedGroups: number;
  /** Below this many, GC goes ahead of the host. */
  urgentGroups: number;
  private readonly seenStreams = new Set<number>();
  /** So that the reserve never takes most of a small drive's spare. */
  private readonly mostStreamReserve: number;

  constructor(
    { layout, settings }: FtlParts,
    private readonly slcGroups: number,
  ) {
    this.spareGroups = layout.groupsPerLane - layout.laneDataBytes / layout.groupBytes - slcGroups;
    this.urgentGroups = settings["gc.urgentFreeGroups"];
    const backgroundGroups = Math.round(this.spareGroups * settings["gc.backgroundShare"]);
    this.wantedGroups = Math.max(this.urgentGroups, backgroundGroups);
    this.mostStreamReserve = (this.spareGroups - this.urgentGroups - layout.streams) / 3;
  }

  /** Streams can all need a new group at once, so each that is in use adds one to the reserve. */
  streamOpenedGroup(stream: number): void {
    const { seenStreams } = this;
    if (seenStreams.has(stream)) return;
    const further = seenStreams.add(stream).size - 1;
    if (further === 0 || further > this.mostStreamReserve) return;
    this.urgentGroups++;
    this.wantedGroups++;
  }

  /** Once that many streams are in use, given that none is yet. */
  wantedGroupsWith(streams: number): number {
    const streamReserve = Math.max(0, Math.min(streams - 1, Math.floor(this.mostStreamReserve)));
    return this.wantedGroups + this.slcGroups + streamReserve;
  }
}
