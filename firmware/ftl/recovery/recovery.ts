import { allOf, type Errand } from "../../../sim/errand";
import { SimulationError } from "../../../sim/errors";
import { MOVING_CAUSES, PROGRAM_CAUSES } from "../../counters";
import { causeOf, isErased, orderOf, streamOf } from "../page-label";
import type { FtlParts } from "../parts";
import type { Placement } from "../placement";
import { LIFETIME_FACTS } from "../system/lifetime";
import { type JournalRecord, RecordKind } from "../system/records";
import type { Checkpointer } from "./checkpointer";
import { type FoundChunk, GroupScan } from "./group-scan";
import { findSystemBlocks, readJournal, readSystemBlocks, type SystemBlock } from "./system-area";

const enum Sign {
  /** Some block of the group is not erased. */
  written = 1,
  /** Some block is erased, torn, or newer than the checkpoint. */
  changed = 2,
}

/** In `sequences`, for a chunk whose place in the checkpoint may be gone: any version found will do. */
const ANY_VERSION = -1;
/** In `losses`, for a chunk that has been written or trimmed since. */
const FOUND = -1;
const MOVED_CAUSES = MOVING_CAUSES.map((cause) => PROGRAM_CAUSES.indexOf(cause));

/** Rebuilds the FTL's tables from flash alone. Firmware calls the public methods in order. */
export class Recovery {
  private systemBlocks: SystemBlock[] = [];
  private trims: JournalRecord[] = [];
  /** By chunk, the sequence up to which its versions are lost. */
  private readonly losses = new Map<number, number>();
  /** With no checkpoint, everything is new. */
  private checkpoint = { epoch: 0, firstSequence: 1, firstOrder: 1 };
  private needsCheckpoint = false;
  /** Lost in the checkpoint, and seen since. Each may have been lost again, so the journal must wait. */
  private readonly refound: number[] = [];
  private readonly onFound: (chunk: number) => void;

  // By group.
  private readonly wasOpen: Uint8Array;
  private readonly signs: Uint8Array;
  /** The program order with which GC opened it, or 0. */
  private readonly movedInOrders: Float64Array;

  // By chunk, for the version in the map. 0 stands for the checkpoint's.
  private readonly sequences: Float64Array;
  private readonly programOrders: Float64Array;

  constructor(
    private readonly parts: FtlParts,
    private readonly placement: Placement,
    private readonly checkpointer: Checkpointer,
  ) {
    const { groups, chunks } = parts.layout;
    this.wasOpen = new Uint8Array(groups);
    this.signs = new Uint8Array(groups);
    this.movedInOrders = new Float64Array(groups);
    this.sequences = new Float64Array(chunks);
    this.programOrders = new Float64Array(chunks);
    this.onFound = parts.map.onFound;
    parts.map.onFound = (chunk): void => void this.refound.push(chunk);
  }

  *readJournal(): Errand {
    const { journal, reserve, lifetime, sequences, labels } = this.parts;
    const blocks = yield* findSystemBlocks(this.parts);
    const entries = yield* readJournal(
      this.parts,
      blocks.filter(({ isJournal }) => isJournal),
    );
    const commit = entries.findLast(({ record }) => record[0] === RecordKind.commit)?.record;
    if (commit !== undefined)
      this.checkpoint = { epoch: commit[1], firstSequence: commit[2], firstOrder: commit[3] };
    const { epoch, firstSequence, firstOrder } = this.checkpoint;
    sequences.last = firstSequence - 1;
    labels.programOrder = Math.max(labels.programOrder, firstOrder - 1);
    journal.epoch = blocks.reduce((latest, one) => Math.max(latest, one.epoch), epoch);
    this.systemBlocks = blocks.filter((one) =>
      one.isJournal ? one.epoch >= epoch : one.epoch === epoch,
    );
    for (const one of this.systemBlocks) {
      reserve.claim(one.block);
      (one.isJournal ? journal : this.checkpointer).blocks.set(one.block, one.epoch);
    }
    const { onRetired } = reserve;
    reserve.onRetired = (): void => {};
    for (const { record } of entries.filter((entry) => entry.epoch >= epoch)) {
      const [kind, first, second, sequence] = record;
      if (kind === RecordKind.replaced) reserve.replace(first, second);
      else if (kind === RecordKind.retired) reserve.retire(first);
      else if (kind === RecordKind.fact && first < LIFETIME_FACTS.length)
        lifetime.stored[LIFETIME_FACTS[first]] = second;
      else if (kind === RecordKind.lost && sequence >= firstSequence - 1)
        this.losses.set(first, sequence);
      else if (kind === RecordKind.found) this.losses.set(first, FOUND);
      // A trim from before the checkpoint is in it already, and its chunks may have been written since.
      else if (kind === RecordKind.trim && sequence >= firstSequence - 1) this.trims.push(record);
    }
    reserve.onRetired = onRetired;
  }

  *loadCheckpoint(): Errand {
    let pages = 0;
    const blocks = this.systemBlocks.filter(({ isJournal }) => !isJournal);
    yield* readSystemBlocks(this.parts, blocks, ({ data }, { part }) => {
      this.checkpointer.format.decode(part, this.parts, this.wasOpen, data);
      pages++;
    });
    this.checkpointer.scheduleAfter(this.checkpoint.firstOrder, pages);
  }

  /** An erase can stop at any block, so the first page of every one is looked at. */
  *surveyGroups(): Errand {
    const { layout, flash, ledger, map } = this.parts;
    const { signs } = this;
    const members = layout.members.count;
    const width = layout.lanes * members;
    // Successive blocks are on different planes.
    const groupOf = (index: number): number =>
      Math.floor((index % width) / members) * layout.groupsPerLane + Math.floor(index / width);
    yield* flash.probe(
      layout.groups * members,
      (op, index) => layout.aimAtMember(op, groupOf(index), index % members, 0),
      ({ hasFailed, spare, foundSlc }, index) => {
        const group = groupOf(index);
        if (foundSlc) layout.isSlc[group] = 1;
        if (hasFailed || isErased(spare))
          return void (signs[group] |= Sign.changed | (hasFailed ? Sign.written : 0));
        // A parity page has no label of its own.
        if (index % members >= layout.blocksPerGroup) return void (signs[group] |= Sign.written);
        const isNew = orderOf(spare) >= this.checkpoint.firstOrder;
        signs[group] |= Sign.written | (isNew ? Sign.changed : 0);
        ledger.streams[group] = streamOf(spare);
        // It was in use before the checkpoint, so it has been erased since: once, as far as can be told.
        if (
          isNew &&
          index % members === 0 &&
          this.wasOpen[group] === 0 &&
          ledger.closedAtNs[group] > 0
        )
          ledger.eraseCounts[group]++;
        if (MOVED_CAUSES.includes(causeOf(spare))) this.movedInOrders[group] ||= orderOf(spare);
      },
    );
    map.adoptLoaded((chunk, group) => {
      const isSure = signs[group] === Sign.written && this.wasOpen[group] === 0;
      if (!isSure) this.sequences[chunk] = ANY_VERSION;
      return isSure;
    });
  }

  *scanNewGroups(): Errand {
    const { layout } = this.parts;
    const visit = (found: FoundChunk): void => this.consider(found);
    const isNew = (group: number): boolean =>
      (this.signs[group] & Sign.written) !== 0 &&
      (this.signs[group] !== Sign.written || this.wasOpen[group] === 1);
    yield allOf(
      Array.from({ length: layout.lanes }, (_, lane) =>
        this.scan(this.groupsOf(lane).filter(isNew), visit),
      ),
    );
  }

  replayTrims(): void {
    const { map, sequences } = this.parts;
    for (const [, firstChunk, endChunk, sequence] of this.trims) {
      sequences.last = Math.max(sequences.last, sequence);
      map.forEachMapped(
        (chunk) => void (this.sequences[chunk] <= sequence && map.remove(chunk)),
        firstChunk,
        endChunk,
      );
    }
  }

  replayLosses(): void {
    const { map, sequences } = this.parts;
    for (const [chunk, sequence] of this.losses) {
      sequences.last = Math.max(sequences.last, sequence);
      if (sequence === FOUND && map.isLost(chunk)) map.remove(chunk);
      else if (sequence !== FOUND && this.sequences[chunk] <= sequence) map.markLost(chunk);
    }
    map.onFound = this.onFound;
    for (const chunk of this.refound) if (!map.isLost(chunk)) map.onFound(chunk);
  }

  /**
   * A cut can catch GC with the last free group half filled, and a group with holes takes no more.
   * No victim has been erased since that group was opened, so its chunks go back to their originals.
   */
  *undoUnfinishedGc(): Errand {
    const { layout, ledger, map } = this.parts;
    for (let lane = 0; lane < layout.lanes; lane++) {
      const groups = this.groupsOf(lane);
      if (groups.some((group) => ledger.validBytes[group] === 0)) continue;
      const target = groups.reduce((a, b) =>
        this.movedInOrders[b] > this.movedInOrders[a] ? b : a,
      );
      const moved = new Map<number, { sequence: number; programOrder: number }>();
      yield* this.scan([target], ({ chunk, sequence, page, offset }) => {
        if (map.isAt(chunk, page, offset)) moved.set(chunk, { sequence, programOrder: 0 });
      });
      // Any copy but the latest may be in an extent whose dictionary is gone.
      const goBack = (found: FoundChunk): void => {
        const best = moved.get(found.chunk);
        if (best?.sequence !== found.sequence || found.programOrder < best.programOrder) return;
        best.programOrder = found.programOrder;
        map.commit(found);
      };
      yield* this.scan(
        groups.filter((group) => group !== target),
        goBack,
      );
      if (ledger.validBytes[target] > 0)
        throw new SimulationError(`recovery found no way to free a block group in lane ${lane}`);
      // The old checkpoint may point into the group that is about to be erased.
      this.needsCheckpoint = true;
    }
  }

  *recordBoot(): Errand {
    const { lifetime, journal, health } = this.parts;
    const { stored } = lifetime;
    stored.powerCycles++;
    stored.unsafeShutdowns += 1 - stored.isShutDown;
    stored.isShutDown = 0;
    // A drive that can write nothing more must still come up, to be read.
    if (health.isReadOnly && !this.needsCheckpoint) return;
    if (this.needsCheckpoint || journal.isLong)
      return yield health.unlessStuck(this.checkpointer.taken);
    lifetime.record();
    yield health.unlessStuck(journal.durable);
  }

  /** Groups that were being written are closed as they are. */
  resumeLanes(): void {
    const { ledger, board } = this.parts;
    for (const [index, lane] of this.placement.lanes.entries()) {
      const groups = this.groupsOf(index);
      for (const group of groups) {
        // The drive may have had more streams before.
        ledger.streams[group] %= this.parts.layout.streams;
        const isWritten = (this.signs[group] & Sign.written) !== 0;
        const isUnchanged = this.signs[group] === Sign.written;
        if (isWritten && !isUnchanged) ledger.closedAtNs[group] = board.calendarNs;
        if (isWritten) ledger.adoptClosed(group);
      }
      lane.resume(groups);
    }
  }

  private groupsOf(lane: number): number[] {
    const { groupsPerLane } = this.parts.layout;
    return Array.from({ length: groupsPerLane }, (_, index) => lane * groupsPerLane + index);
  }

  private *scan(groups: readonly number[], visit: (found: FoundChunk) => void): Errand {
    if (groups.length === 0) return;
    const scan = new GroupScan(this.parts);
    for (const group of groups) yield* scan.run(group, visit);
  }

  private consider(found: FoundChunk): void {
    const { chunk, sequence, programOrder } = found;
    const known = this.sequences[chunk];
    // The checkpoint has had its say on the versions before it.
    if (known === 0 && sequence < this.checkpoint.firstSequence) return;
    if (sequence < known || (sequence === known && programOrder < this.programOrders[chunk]))
      return;
    this.sequences[chunk] = sequence;
    this.programOrders[chunk] = programOrder;
    this.parts.map.commit(found);
  }
}
