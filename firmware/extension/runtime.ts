import type { CoreJob } from "../../boards/cores";
import { Part } from "../../boards/probe/trail";
import { IoOpcode, Status } from "../../nvme/constants";
import type { Timer } from "../../sim/clock";
import type { Command } from "../commands/command";
import type { CommandHooks, DriveState } from "../commands/drive-state";
import { UNMAPPED } from "../ftl/chunk-map";
import { Idleness } from "../ftl/idleness";
import { forEachMember } from "../ftl/extents";
import type { FtlHooks } from "../ftl/parts";
import type { StoredChunk } from "../ftl/stored-chunk";
import type { CustomParts } from "../policies";
import { Agenda } from "./agenda";
import { createFace, type FaceKeeper, type FaceSpec, viewOfGroup } from "./drive-face";
import type { CommandView, FirmwareDrive, FirmwareEvents, StaleChunk } from "./interface";

/** More than this between two events are dropped, as a real queue of requests would fill. */
const MOST_ACTIONS = 4096;
const OPS: Readonly<Record<number, CommandView["op"]>> = {
  [IoOpcode.read]: "read",
  [IoOpcode.write]: "write",
  [IoOpcode.datasetManagement]: "trim",
  [IoOpcode.flush]: "flush",
};

export function needsRuntime({ events, admission, pacing, slc }: CustomParts): boolean {
  return (events ?? admission ?? pacing ?? slc) !== undefined;
}

/** Tells a user's firmware what happens, charges it, and carries out what it asks. Other firmware has none. */
export class Runtime implements FtlHooks, CommandHooks, FaceKeeper {
  isBooting = true;
  readonly watchesData: boolean;
  private readonly state: DriveState;
  private readonly drive: FirmwareDrive;
  private readonly events: FirmwareEvents;
  private readonly agenda: Agenda;
  private readonly idleness: Idleness;
  private readonly job: CoreJob;
  private readonly actionTimer: Timer;
  private actions: (() => void)[] = [];
  /** When the core has done the work of the call in hand. */
  private doneNs = 0;

  constructor(
    spec: FaceSpec,
    private readonly custom: CustomParts,
  ) {
    const { board, ftl } = (this.state = spec.state);
    const events = (this.events = custom.events ?? { name: "none", cycles: 0 });
    this.watchesData = (events.overwritten ?? events.closed ?? events.collected) !== undefined;
    this.agenda = new Agenda(board);
    this.idleness = new Idleness(board, ftl.parts.settings["idle.time"]);
    this.idleness.onIdle = (): void => this.turnedIdle();
    this.job = board.cores.job("policy");
    this.actionTimer = board.createTimer(() => this.act());
    this.drive = createFace(spec, this);
    events.boot?.(this.drive);
    this.isBooting = false;
  }

  get isLive(): boolean {
    return this.agenda.isRunning;
  }

  get isIdle(): boolean {
    return this.idleness.isIdle && this.state.activeIoCommands === 0;
  }

  get waitingTimers(): number {
    return this.agenda.length;
  }

  setLive(isLive: boolean): void {
    this.agenda.setRunning(isLive);
    if (isLive) this.idleness.watch();
    else this.idleness.stop();
    if (isLive) this.reconsiderPace();
    else for (const lane of this.state.ftl.placement.lanes) lane.dropRequests();
  }

  after(delayNs: number, callback: () => void): void {
    // From the end of the call's own work, or dear timers could book the cores ever further ahead.
    this.agenda.add(delayNs + Math.max(0, this.doneNs - this.state.board.clock.nowNs), () => {
      this.charge(this.events.cycles);
      this.custom.callBack?.(callback);
      this.reconsiderPace();
    });
  }

  request(action: () => void): void {
    if (!this.isLive || this.actions.length === MOST_ACTIONS) return;
    const { clock } = this.state.board;
    if (this.actions.push(action) === 1)
      clock.schedule(this.actionTimer, Math.max(clock.nowNs, this.doneNs));
  }

  holds(command: Command): boolean {
    const { events, drive } = this;
    const { admission } = this.custom;
    const { clock } = this.state.board;
    command.arrivedNs = clock.nowNs;
    this.idleness.postpone();
    if (events.arrived === undefined && admission === undefined) return false;
    const view = this.viewOf(command);
    const seenNs = this.charge(
      (events.arrived === undefined ? 0 : events.cycles) + (admission?.cycles ?? 0),
    );
    const readyNs = seenNs + (admission?.holdNs({ ...view }, drive) ?? 0);
    command.trail?.extend(Part.core, seenNs);
    command.trail?.extend(Part.queueing, readyNs);
    // Before the event, so that the command's own reads go ahead of any prefetch.
    if (readyNs > clock.nowNs) clock.schedule(command.executeTimer, readyNs);
    events.arrived?.(view, drive);
    return readyNs > clock.nowNs;
  }

  completed(command: Command): void {
    this.idleness.postpone();
    const { events } = this;
    if (events.completed === undefined) return;
    this.charge(events.cycles);
    const latencyNs = this.state.board.clock.nowNs - command.arrivedNs;
    const hasFailed = command.status !== Status.success;
    events.completed({ ...this.viewOf(command), latencyNs, hasFailed }, this.drive);
  }

  storing(stored: StoredChunk): void {
    forEachMember(stored, (chunk) => this.tellOfChunk("overwritten", chunk));
  }

  trimming(chunk: number): void {
    this.tellOfChunk("trimmed", chunk);
  }

  skipsSlc({ chunk, stream }: StoredChunk): boolean {
    const { slc } = this.custom;
    const { scheduler, settings } = this.state.ftl.parts;
    if (slc === undefined || scheduler.isUntimed || settings["slc.share"] === 0) return false;
    this.charge(slc.cycles);
    return !slc.takes({ chunk, stream }, this.drive);
  }

  tellOfGroup(event: "closed" | "collected", group: number): void {
    const { events } = this;
    if (events[event] === undefined) return;
    this.charge(events.cycles);
    events[event](viewOfGroup(this.state.ftl, group), this.drive);
  }

  private tellOfChunk(event: "overwritten" | "trimmed", chunk: number): void {
    const { events } = this;
    if (events[event] === undefined) return;
    const { map, layout } = this.state.ftl.parts;
    const page = map.pageOf(chunk);
    if (page === UNMAPPED) return;
    this.charge(events.cycles);
    const stale: StaleChunk = { chunk, group: layout.groupOfPage(page) };
    events[event](stale, this.drive);
  }

  private viewOf({ entry, queue }: Command): CommandView {
    const { blockBytes, capacityBlocks, ftl } = this.state;
    const { chunkBytes } = ftl.parts.layout;
    const op = OPS[entry.opcode] ?? "other";
    const hasRange =
      (op === "read" || op === "write") && entry.firstBlock + entry.blockCount <= capacityBlocks;
    const [startBytes, bytes] = hasRange
      ? [entry.firstBlock * blockBytes, entry.blockCount * blockBytes]
      : [0, 0];
    const firstChunk = Math.floor(startBytes / chunkBytes);
    const chunks = Math.ceil((startBytes + bytes) / chunkBytes) - firstChunk;
    return { queue: queue.id, op, firstChunk, chunks, bytes };
  }

  private turnedIdle(): void {
    if (!this.isIdle) return;
    if (this.events.idle !== undefined) this.charge(this.events.cycles);
    this.events.idle?.(this.drive);
    this.reconsiderPace();
  }

  private reconsiderPace(): void {
    if (this.custom.pacing === undefined) return;
    for (const lane of this.state.ftl.placement.lanes) lane.reconsider();
  }

  private charge(cycles: number): number {
    return (this.doneNs = this.job.run(this.state.board.clock.nowNs, cycles));
  }

  private act(): void {
    const { actions } = this;
    this.actions = [];
    if (this.isLive) for (const action of actions) action();
  }
}
