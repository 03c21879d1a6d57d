import type { Cells } from "../boards/flash/cells";
import { Geometry } from "../boards/flash/geometry";
import { PageStore } from "../boards/flash/page-store";
import type { CustomParts } from "../firmware/policies";
import { NvmeDriver } from "../host/driver/driver";
import type { RecoveryFigures } from "../report/report";
import { printable, SimulationError } from "../sim/errors";
import { finish, type Steps } from "../sim/steps";
import { NS_PER_SECOND } from "../sim/units";
import { Drive, type DriveSpec } from "./drive";
import { DriveLogs } from "./drive-logs";
import { checkLayout, describeLayout, type ImageDescription } from "./image/description";
import type { Image } from "./image/image";
import { formatSettings, schemas } from "./schema";
import type { Configuration } from "./settings/configure";

const EVENTS_PER_STEP = 4096;
/** Far more than the largest block group takes to collect. */
const MOST_EVENTS_WITHOUT_PROGRESS = 100e6;

export interface RigSpec extends Pick<
  DriveSpec,
  "clock" | "budget" | "hasContent" | "seed" | "probe" | "identity"
> {
  readonly ioQueues: number;
  readonly image?: Image;
  /** A copy of a warmed drive's flash. */
  readonly warmCells?: Cells;
}

export interface Task {
  isDone(): boolean;
  /** Any number that grows while it gets somewhere. */
  progress?(): number;
  shareDone?(): number;
  readonly eventsPerStep?: number;
  /** How often `isDone` is asked within a step. */
  readonly eventsPerLook?: number;
}

/** A drive that is ready, and the driver that has brought it up. */
export class Rig {
  readonly drive: Drive;
  readonly driver: NvmeDriver;
  readonly recoveries: RecoveryFigures[] = [];
  readonly isBlank: boolean;

  constructor(
    readonly configuration: Configuration,
    readonly spec: RigSpec,
  ) {
    const { settings, model, custom, allocatorWeights, wantedStreams } = configuration;
    const { image, clock, seed, budget } = spec;
    const stored = image?.description;
    const geometry = new Geometry(settings);
    let cells = image?.attach(geometry, seed, () => this.drive?.board.calendarNs ?? 0);
    if (image?.isSnapshot === true) cells = cells?.fork(new PageStore(geometry, budget));
    this.isBlank = stored === undefined && spec.warmCells === undefined;
    const flash = this.isBlank
      ? { newCells: cells }
      : { usedCells: cells ?? spec.warmCells, recoversUntimed: spec.warmCells !== undefined };
    const drive = (this.drive = new Drive(settings, {
      ...spec,
      ...flash,
      model,
      custom,
      allocatorWeights,
      wantedStreams,
      neededStreams: configuration.neededStreams,
      distrustsCapacitor: image !== undefined,
    }));
    if (stored !== undefined) {
      image?.file.blame(() => checkLayout(stored, drive.firmware.ftl.parts.layout));
      finish(this.awaitRecovery("image", 0));
    }
    drive.firmware.ftl.parts.idleness.stop();
    this.driver = new NvmeDriver(drive.firmware.controller, clock, spec.ioQueues);
  }

  /** The drive's log pages, counted from now. */
  openLogs(): DriveLogs {
    return new DriveLogs(this.driver.device, this.drive.board.geometry.pageBytes);
  }

  /** Why the drive takes no more writes, if it does not. */
  get readOnlyNotice(): string | undefined {
    const file = this.spec.image?.file;
    if (!this.drive.firmware.ftl.parts.health.isReadOnly) return undefined;
    if (file?.isFull !== true) return "The drive has run out of spare blocks, and is read-only.";
    return `The disk under ${printable(file.path)} is full, so the drive is read-only. All flushed data is safe: free some space, and open it again.`;
  }

  /** Gives a new image its name. Until then, bad input leaves no file behind. */
  publishImage(): void {
    if (this.isBlank) this.spec.image?.publish(this.describe());
  }

  /** Runs the clock, and fails if the drive gets nowhere. */
  *run(task: Task): Steps {
    const { isDone, progress, shareDone, eventsPerStep = EVENTS_PER_STEP } = task;
    const eventsPerLook = Math.min(eventsPerStep, task.eventsPerLook ?? Infinity);
    const { clock } = this.spec;
    for (let lastProgress = -1, stuckEvents = 0; !isDone();) {
      if (clock.isIdle || stuckEvents > MOST_EVENTS_WITHOUT_PROGRESS) {
        throw new SimulationError(`the drive stalled, with ${this.drive.firmware.describeWaits()}`);
      }
      for (let left = eventsPerStep; left > 0 && !isDone(); left -= eventsPerLook)
        clock.runSlice(eventsPerLook);
      const now = progress?.() ?? 0;
      stuckEvents = now === lastProgress ? stuckEvents + eventsPerStep : 0;
      lastProgress = now;
      yield shareDone?.() ?? 1;
    }
  }

  /** Cuts the power and brings the drive back with `custom`. The queues' commands await `resend`. */
  *powerCycle(logs: DriveLogs, custom: CustomParts): Steps<RecoveryFigures> {
    const { drive, driver } = this;
    for (const queue of driver.ioQueues) queue.cutOff();
    const holdUpNs = drive.holdUp();
    logs.follow(() => {
      drive.cutPower();
      drive.powerOn(custom);
      return drive.firmware.controller;
    });
    const figures = yield* this.awaitRecovery("power cut", holdUpNs);
    driver.reconnect(drive.firmware.controller);
    return figures;
  }

  /** With nothing in flight: puts everything on flash, lets the drive go idle, and checks its books. */
  *settle(): Steps {
    let isFlushed = false;
    this.drive.firmware.ftl.parts.idleness.stop();
    this.drive.setLive(false);
    this.drive.firmware.emptyBuffer(() => (isFlushed = true));
    yield* this.run({ isDone: () => isFlushed && this.spec.clock.isIdle });
    this.drive.checkBooks();
  }

  /** Leaves an image with a checkpoint, so that it opens quickly. */
  *shutDown(): Steps {
    const { image } = this.spec;
    if (image === undefined || image.isSnapshot) return;
    this.driver.beginShutdown();
    yield* this.run({ isDone: () => this.driver.isShutDown });
    image.save();
  }

  private *awaitRecovery(
    cause: RecoveryFigures["cause"],
    holdUpNs: number,
  ): Steps<RecoveryFigures> {
    const { clock } = this.spec;
    const { cells, firmware } = this.drive;
    const [startNs, startReads] = [clock.nowNs, cells.totals.reads];
    yield* this.run({
      isDone: () => firmware.isReady,
      progress: () => cells.totals.reads,
      shareDone: () => 0,
      eventsPerStep: 1,
    });
    const figures = {
      cause,
      holdUpSeconds: Math.round(holdUpNs) / NS_PER_SECOND,
      seconds: Math.round(clock.nowNs - startNs) / NS_PER_SECOND,
      pagesRead: cells.totals.reads - startReads,
      bytesChecked: 0,
    };
    this.recoveries.push(figures);
    return figures;
  }

  private describe(): ImageDescription {
    const { boardName, firmwareName, settings, unfitted, custom, boardDefaults } =
      this.configuration;
    const own = Object.entries(formatSettings(settings)).filter(
      ([key]) => key in schemas.board || key in schemas.firmware,
    );
    const before = formatSettings(unfitted);
    return {
      board: boardName,
      firmware: firmwareName,
      hasOwnCode: Object.values(custom).some((part) => part !== undefined),
      seed: this.spec.seed,
      settings: Object.fromEntries(own),
      unfitted: Object.fromEntries(
        own.flatMap(([key, text]) => (text === before[key] ? [] : [[key, before[key]]])),
      ),
      boardDefaults,
      layout: describeLayout(this.drive.firmware.ftl.parts.layout),
    };
  }
}
