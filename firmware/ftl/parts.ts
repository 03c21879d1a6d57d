import type { Board } from "../../boards/board";
import { FlashOp, type OpKind } from "../../boards/flash/operation";
import type { Counters } from "../counters";
import type { Policies } from "../policies";
import type { FlashScheduler } from "../scheduler/flash-scheduler";
import type { FirmwareSettings } from "../settings";
import type { ChunkCoder } from "./chunk-coder";
import type { ChunkMap } from "./chunk-map";
import type { GroupLedger } from "./group-ledger";
import type { Idleness } from "./idleness";
import type { Layout } from "./layout";
import type { PageLabels } from "./page-label";
import type { Sequences } from "./sequences";
import type { StoredChunk } from "./stored-chunk";
import type { Health } from "./system/health";
import type { Journal } from "./system/journal";
import type { Lifetime } from "./system/lifetime";
import type { Reserve } from "./system/reserve";
import type { SystemFlash } from "./system/system-flash";

/** Follows one write point's programs, and adds the parity to each row. */
export interface RowWatcher {
  add(op: FlashOp, page: number): void;
  landed(op: FlashOp, page: number): void;
  endRow(): void;
}

/** What the FTL asks of error management. */
export interface ErrorHandler {
  readonly dramBytes: number;
  /** Before any other call. `refresh` has a group rewritten. */
  attach(parts: FtlParts, refresh: (group: number) => void): void;
  /** Undefined without parity. */
  watchRows(parts: FtlParts, submit: (ops: readonly FlashOp[]) => void): RowWatcher | undefined;
}

/** What the FTL tells a user's firmware, and asks of it. */
export interface FtlHooks {
  /** A workload is running. Before and after it, the built-in rules alone decide. */
  readonly isLive: boolean;
  readonly isIdle: boolean;
  /** It follows chunks or groups, so none may be laid by formula. */
  readonly watchesData: boolean;
  storing(stored: StoredChunk): void;
  trimming(chunk: number): void;
  skipsSlc(stored: StoredChunk): boolean;
  tellOfGroup(event: "closed" | "collected", group: number): void;
}

/** What every part of the FTL shares. */
export interface FtlParts {
  readonly board: Board;
  readonly settings: FirmwareSettings;
  readonly policies: Policies;
  readonly counters: Counters;
  readonly scheduler: FlashScheduler;
  readonly layout: Layout;
  readonly ledger: GroupLedger;
  readonly map: ChunkMap;
  readonly labels: PageLabels;
  readonly coder: ChunkCoder;
  readonly sequences: Sequences;
  readonly flash: SystemFlash;
  readonly health: Health;
  readonly reserve: Reserve;
  readonly journal: Journal;
  readonly lifetime: Lifetime;
  readonly idleness: Idleness;
  readonly errorHandler: ErrorHandler;
  hooks: FtlHooks | undefined;
}

/** An operation with room for a whole page and its label. */
export function createPageOp(parts: FtlParts, kind: OpKind, onDone: () => void): FlashOp {
  const op = new FlashOp(kind, onDone);
  op.data = parts.layout.allocate(parts.layout.pageBytes);
  op.spare = new Int32Array(parts.labels.spareWords);
  op.transferBytes = parts.layout.pageBytes;
  op.trail = parts.board.createTrail();
  return op;
}
