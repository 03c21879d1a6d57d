import { TELEMETRY_FORMAT } from "../../../host/mqtt/publisher";
import { MiB } from "../../../sim/units";
import { fieldAt, numberAt, type Reading, readingsOf, shortened } from "./readings";

export const MOST_DRIVES = 64;
export const MOST_POINTS = 400;
const MOST_PAYLOAD_BYTES = 4 * MiB;
const STATES = ["running", "done", "failed", "lost"];

export interface Point {
  readonly seconds: number;
  readonly readings: readonly Reading[];
}

export class DriveHistory {
  state = "running";
  workload = "";
  /** The whole run, ever more thinly. The last is always the newest. */
  points: Point[] = [];
  private stride = 1;
  private taken = 0;
  private last = { sequence: -1, timeMs: -Infinity, movedPages: NaN };

  constructor(readonly name: string) {}

  /** Returns false for a sample that is repeated or late. */
  add(sample: unknown, seconds: number, sequence: number, timeMs: number): boolean {
    const { last } = this;
    if (sequence <= last.sequence && timeMs <= last.timeMs) return false;
    // A later sample with a lower number is of a new run under the same name.
    if (sequence <= last.sequence) [this.points, this.stride, this.taken] = [[], 1, 0];
    const movedPagesBefore =
      sequence === 0 ? 0 : sequence === last.sequence + 1 ? last.movedPages : NaN;
    if (this.taken++ % this.stride !== 1 % this.stride) this.points.pop();
    this.points.push({ seconds, readings: readingsOf(sample, movedPagesBefore) });
    if (this.points.length > MOST_POINTS) {
      this.points = this.points.filter((_, index) => index % 2 === 0);
      [this.stride, this.taken] = [2 * this.stride, 1];
    }
    const workload = fieldAt(sample, "workload");
    this.workload = typeof workload === "string" ? shortened(workload) : "";
    this.state = fieldAt(sample, "final") === true ? "done" : "running";
    this.last = { sequence, timeMs, movedPages: numberAt(sample, "flash.programsBy.gc") };
    return true;
  }
}

function parse(payload: Buffer): unknown {
  try {
    const message: unknown = JSON.parse(
      payload.length > MOST_PAYLOAD_BYTES ? "" : payload.toString(),
    );
    return fieldAt(message, "format") === TELEMETRY_FORMAT ? message : undefined;
  } catch {
    return undefined;
  }
}

/** What has been heard of every drive on a broker, in bounded memory. */
export class History {
  /** By the topic's level, in the order that they were first heard. */
  readonly drives = new Map<string, DriveHistory>();
  readonly messages = { used: 0, passedOver: 0 };
  forgottenDrives = 0;
  isConnected = true;

  /** Changes whenever the page would. */
  get version(): string {
    return `${this.messages.used} ${this.messages.passedOver} ${this.isConnected}`;
  }

  take(name: string, leaf: string, payload: Buffer): void {
    const message = parse(payload);
    const isUsed =
      leaf === "status" ? this.takeStatus(name, message) : this.takeSample(name, message);
    this.messages[isUsed ? "used" : "passedOver"]++;
  }

  private takeStatus(name: string, message: unknown): boolean {
    const state = STATES.find((one) => one === fieldAt(message, "state"));
    if (state !== undefined) this.driveNamed(name).state = state;
    return state !== undefined;
  }

  private takeSample(name: string, sample: unknown): boolean {
    const [seconds, sequence] = [numberAt(sample, "seconds"), numberAt(sample, "sequence")];
    const time = fieldAt(sample, "time");
    const timeMs = typeof time === "string" ? Date.parse(time) : NaN;
    const isSound = Number.isFinite(seconds + timeMs) && Number.isSafeInteger(sequence);
    return isSound && this.driveNamed(name).add(sample, seconds, sequence, timeMs);
  }

  private driveNamed(name: string): DriveHistory {
    const { drives } = this;
    const known = drives.get(name);
    if (known !== undefined) return known;
    if (drives.size === MOST_DRIVES) {
      const names = [...drives.keys()];
      drives.delete(names.find((one) => drives.get(one)?.state !== "running") ?? names[0]);
      this.forgottenDrives++;
    }
    const drive = new DriveHistory(shortened(name));
    drives.set(name, drive);
    return drive;
  }
}
