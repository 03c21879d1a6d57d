// The object that a user's code holds. Nothing of the firmware's own can be reached through it.
import { inspect } from "node:util";
import type { SettingValue } from "../../sim/setting";
import { NS_PER_SECOND, NS_PER_US } from "../../sim/units";
import { Barrier } from "../buffer/barrier";
import type { ReadCache } from "../buffer/read-cache";
import type { BufferSizes } from "../buffer/sizes";
import type { DriveState } from "../commands/drive-state";
import type { Ftl } from "../ftl/ftl";
import { MAX_IO_QUEUES } from "../commands/queues";
import type { FirmwareDrive, GroupView, Table } from "./interface";

const LEAST_DELAY_NS = NS_PER_US;
const MOST_DELAY_NS = 1e6 * NS_PER_SECOND;
const TABLE_KINDS: readonly unknown[] = [
  Uint8Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
];

export interface FaceSpec {
  readonly state: DriveState;
  readonly cache: ReadCache;
  readonly sizes: BufferSizes;
  readonly settings: Readonly<Record<string, SettingValue>>;
}

/** What the face needs of the runtime behind it. */
export interface FaceKeeper {
  readonly isBooting: boolean;
  readonly isIdle: boolean;
  after(delayNs: number, callback: () => void): void;
  /** The firmware may be in the middle of anything, so an action waits until the call is over. */
  request(action: () => void): void;
}

function checked(what: string, value: number, end: number): number {
  if (Number.isInteger(value) && value >= 0 && value < end) return value;
  throw new RangeError(
    `${what} is ${inspect(value)}. It must be a whole number from 0 to ${end - 1}.`,
  );
}

export function viewOfGroup({ parts: { ledger, layout } }: Ftl, group: number): GroupView {
  return {
    group,
    lane: layout.laneOfGroup(group),
    stream: ledger.streams[group],
    isClosed: ledger.isClosed(group),
    validShare: ledger.validBytes[group] / layout.groupBytes,
    eraseCount: ledger.eraseCounts[group],
  };
}

function actionsOf(
  { state, cache, sizes }: FaceSpec,
  keeper: FaceKeeper,
): Pick<FirmwareDrive, "prefetch" | "collect" | "refresh" | "flush"> {
  const { ftl, buffer, board } = state;
  const { layout, ledger } = ftl.parts;
  const laneOf = (group: number): (typeof ftl.placement.lanes)[number] =>
    ftl.placement.lanes[layout.laneOfGroup(checked("the group", group, layout.groups))];
  let isFlushing = false;
  const barrier = new Barrier(ftl, () => (isFlushing = false));
  return {
    prefetch: (firstChunk, chunks) => {
      checked("the first chunk", firstChunk, Number.MAX_SAFE_INTEGER);
      const count = Math.min(
        checked("the count", chunks, Number.MAX_SAFE_INTEGER),
        sizes.cacheChunks,
      );
      const endChunk = Math.min(layout.hostChunks, firstChunk + count);
      keeper.request(() => {
        let chunk = firstChunk;
        while (chunk < endChunk && cache.prefetch(chunk)) chunk++;
        board.cores
          .job("policy")
          .run(board.clock.nowNs, (chunk - firstChunk) * board.settings["cycles.chunk"]);
      });
    },
    collect: (group) => {
      const lane = laneOf(group);
      keeper.request(() => lane.collect(group));
    },
    refresh: (group) => {
      const lane = laneOf(group);
      keeper.request(() => ledger.isClosed(group) && lane.refresh(group));
    },
    flush: () =>
      keeper.request(() => {
        if (isFlushing) return;
        isFlushing = true;
        barrier.open(true);
        buffer.persistAll(barrier);
        barrier.close();
      }),
  };
}

export function createFace(spec: FaceSpec, keeper: FaceKeeper): FirmwareDrive {
  const { state, sizes } = spec;
  const { ftl, board, buffer } = state;
  const { layout, sequences, scheduler } = ftl.parts;
  const { lanes } = ftl.placement;
  const sumOverLanes = (figure: (lane: (typeof lanes)[number]) => number): number =>
    lanes.reduce((sum, lane) => sum + figure(lane), 0);
  return Object.freeze({
    settings: Object.freeze({ ...spec.settings }),
    chunks: layout.hostChunks,
    chunkBytes: layout.chunkBytes,
    groups: layout.groups,
    groupBytes: layout.groupBytes,
    dies: board.dies.length,
    spareGroups: Math.floor(sumOverLanes((lane) => lane.spareGroups)),
    get nowNs() {
      return board.clock.nowNs;
    },
    get sequence() {
      return sequences.last;
    },
    get isIdle() {
      return keeper.isIdle;
    },
    get freeGroups() {
      return sumOverLanes((lane) => lane.free.count);
    },
    get commandsInFlight() {
      return state.activeIoCommands;
    },
    get bufferShare() {
      return buffer.framesInUse / sizes.writeChunks;
    },
    get slcBytes() {
      return sumOverLanes((lane) => lane.cache.validBytes);
    },
    queueDepth: (id: number) => {
      const queue = state.queues.submissions[checked("the queue", id, MAX_IO_QUEUES + 1)];
      return queue === undefined ? 0 : queue.outstanding + queue.waiting;
    },
    dieLoad: (die: number) => scheduler.loadOf(checked("the die", die, board.dies.length)),
    group: (group: number) => viewOfGroup(ftl, checked("the group", group, layout.groups)),
    table: <Kind extends Table>(kind: new (length: number) => Kind, length: number): Kind => {
      if (!keeper.isBooting) throw new Error("a table can be made only in boot.");
      if (!TABLE_KINDS.includes(kind))
        throw new TypeError("a table's kind must be a typed array, such as Uint32Array.");
      const bytes = checked("a table's length", length, 2 ** 32) * new kind(0).BYTES_PER_ELEMENT;
      board.dram.reserve({ "this table": bytes });
      return new kind(length);
    },
    after: (delayNs: number, callback: () => void) => {
      if (!(typeof delayNs === "number" && delayNs >= LEAST_DELAY_NS && delayNs <= MOST_DELAY_NS))
        throw new RangeError(
          `a timer's delay is ${inspect(delayNs)}. It must be from ${LEAST_DELAY_NS} to ${MOST_DELAY_NS} ns.`,
        );
      if (typeof callback !== "function") throw new TypeError("a timer needs a function to call.");
      keeper.after(delayNs, callback);
    },
    ...actionsOf(spec, keeper),
  });
}
