import { NAMESPACE_ID } from "../../nvme/constants";
import {
  type Isolation,
  ISOLATIONS,
  PLACEMENT_EVENT_LOG_BYTES,
  PlacementEvent,
  placementEvent,
} from "../../nvme/placement";
import { NS_PER_MS } from "../../sim/units";
import type { FtlParts } from "../ftl/parts";
import type { HandleWatcher } from "../ftl/stream-policy";
import type { PlacementFact } from "../ftl/system/lifetime";

const MOST_EVENTS = PLACEMENT_EVENT_LOG_BYTES / placementEvent.bytes - 1;
const ALL_FIELDS_VALID = 0b111;

/**
 * The fact that holds, in a bit for each handle, whether an event is enabled. A reclaim unit has no time
 * limit here and a reset moves no handle, so those two never happen.
 */
export const EVENT_FACTS = new Map<PlacementEvent, PlacementFact>([
  [PlacementEvent.unitNotFullyWritten, "fdpEvent00"],
  [PlacementEvent.timeLimitExceeded, "fdpEvent01"],
  [PlacementEvent.resetModifiedHandles, "fdpEvent02"],
  [PlacementEvent.invalidPlacementId, "fdpEvent03"],
  [PlacementEvent.mediaReallocated, "fdpEvent80"],
  [PlacementEvent.handleImplicitlyModified, "fdpEvent81"],
]);

type Facts = Partial<Record<PlacementFact, number>>;

/** The state of Flexible Data Placement. A handle is a stream, and its reclaim unit is its open group in each lane. */
export class Fdp implements HandleWatcher {
  /** Encoded, oldest first. They outlast a reset, and not a power cut. */
  readonly events = { host: [] as Buffer[], controller: [] as Buffer[] };
  /** What the host has set and not saved. It hides the lifetime's facts until a reset. */
  private unsaved: Facts = {};
  /** By handle, how many groups it can open before one takes the place of another. */
  private readonly unopenedGroups: Int32Array;
  /** By group, since this boot. */
  private readonly isHostWritten: Uint8Array;

  constructor(private readonly parts: FtlParts) {
    this.unopenedGroups = new Int32Array(parts.layout.streams).fill(parts.layout.lanes);
    this.isHostWritten = new Uint8Array(parts.layout.groups);
    parts.ledger.handles = this;
  }

  get isOn(): boolean {
    return (this.fact("fdpFeature") & 1) === 1;
  }

  /** Whether the feature is as it was saved. Only then can what depends on it be saved. */
  get isSaved(): boolean {
    return this.unsaved.fdpFeature === undefined;
  }

  get isolation(): Isolation | undefined {
    return this.isOn ? ISOLATIONS[this.fact("fdpFeature") >> 8] : undefined;
  }

  get mixesStreams(): boolean {
    return this.isolation === "initial";
  }

  fact(name: PlacementFact): number {
    return this.unsaved[name] ?? this.parts.lifetime.stored[name];
  }

  set(facts: Facts, saves: boolean): void {
    if (!saves) return void Object.assign(this.unsaved, facts);
    for (const name of Object.keys(facts)) delete this.unsaved[name as PlacementFact];
    this.parts.lifetime.savePlacement(facts);
  }

  /** `value` is feature 1Dh's. A new one starts the directive, the events and the statistics afresh. */
  configure(value: number, saves: boolean): void {
    if (value !== this.fact("fdpFeature")) {
      const { lifetime, board } = this.parts;
      this.clearEvents();
      this.unsaved = {
        ...Object.fromEntries([...EVENT_FACTS.values()].map((name) => [name, 0])),
        fdpFeature: value,
        fdpDirective: 0,
        fdpFromHostBytes: lifetime.now.hostWrittenBytes,
        fdpFromPrograms: board.cells.totals.programs,
        fdpFromErases: board.cells.totals.erases,
      };
    }
    if (saves) this.set({ ...this.unsaved }, true);
  }

  reset(): void {
    if (!this.isSaved) this.clearEvents();
    this.unsaved = {};
  }

  isEnabled(type: PlacementEvent, handle: number): boolean {
    return ((this.fact(EVENT_FACTS.get(type) as PlacementFact) >>> handle) & 1) === 1;
  }

  /** A write with an id that there is not goes to handle 0. */
  wroteToInvalidId(placementId: number): void {
    this.raise(PlacementEvent.invalidPlacementId, 0, placementId);
  }

  /** The host has had the handle's groups closed. */
  updated(handle: number, hadRoom: boolean): void {
    this.unopenedGroups[handle] = this.parts.layout.lanes;
    if (hadRoom) this.raise(PlacementEvent.unitNotFullyWritten, handle);
  }

  hostOpened(group: number, handle: number): void {
    this.isHostWritten[group] = 1;
    if (this.unopenedGroups[handle] > 0) this.unopenedGroups[handle]--;
    else this.raise(PlacementEvent.handleImplicitlyModified, handle);
  }

  condemned(group: number): void {
    const { validBytes, streams } = this.parts.ledger;
    // The specification has this event only for handles that are initially isolated.
    if (this.isHostWritten[group] === 1 && validBytes[group] > 0 && this.mixesStreams)
      this.raise(
        PlacementEvent.mediaReallocated,
        streams[group],
        streams[group],
        validBytes[group],
      );
    this.isHostWritten[group] = 0;
  }

  private raise(type: PlacementEvent, handle: number, placementId = handle, movedBytes = 0): void {
    if (!this.isEnabled(type, handle)) return;
    const { board, lifetime } = this.parts;
    const events =
      type < PlacementEvent.mediaReallocated ? this.events.host : this.events.controller;
    if (events.length === MOST_EVENTS) events.shift();
    events.push(
      placementEvent.encode({
        type,
        flags: ALL_FIELDS_VALID,
        placementId,
        timestampMs: board.clock.nowNs / NS_PER_MS,
        namespaceId: NAMESPACE_ID,
        movedBlocks: Math.ceil(movedBytes / lifetime.stored.blockBytes),
        handle,
      }),
    );
  }

  private clearEvents(): void {
    this.events.host.length = this.events.controller.length = 0;
  }
}
