import type { Geometry } from "../../../boards/flash/geometry";
import { type ChunkMap, mapEntryBytes } from "../chunk-map";
import type { GroupLedger } from "../group-ledger";
import type { Layout } from "../layout";
import { RECORD_BYTES } from "../system/records";

/** A group's row: its erase count (32 bits), stream (8), whether it was open (8), and when it closed. */
const GROUP_BYTES = 16;
const OPEN_AT = 5;
/** Of the reserve, the most that a checkpoint may take only to reach more dies. */
const MOST_SPREAD_SHARE = 1 / 6;
/** And the most that the journal and checkpoints may take in SLC mode. */
const MOST_SLC_SHARE = 0.5;

/** A checkpoint is numbered pages: the groups' rows, and then the map. A page that would be blank is left out. */
export class CheckpointFormat {
  readonly groupPages: number;
  readonly mostPages: number;
  /** Whether it and the journal are written in SLC mode, so as not to hold up an SLC cache's dies. */
  readonly isSlc: boolean;
  private readonly leastBlocks: number;
  private readonly groupsPerPage: number;
  private readonly entriesPerPage: number;

  constructor(
    private readonly layout: Layout,
    private readonly geometry: Geometry,
    leastDies: number,
    hasSlcCache: boolean,
  ) {
    this.leastBlocks = Math.max(
      1,
      Math.min(leastDies, geometry.dies, Math.floor(MOST_SPREAD_SHARE * geometry.reserveBlocks)),
    );
    this.groupsPerPage = layout.pageBytes / GROUP_BYTES;
    this.entriesPerPage = Math.floor(layout.pageBytes / mapEntryBytes(layout.hasCodec));
    this.groupPages = Math.ceil(layout.groups / this.groupsPerPage);
    this.mostPages = this.groupPages + Math.ceil(layout.chunks / this.entriesPerPage);
    this.isSlc =
      hasSlcCache && this.planBlocks(true).systemBlocks <= MOST_SLC_SHARE * geometry.reserveBlocks;
  }

  /** How many blocks make the journal long, and how many the journal and checkpoints can ever hold at once. */
  planBlocks(isSlc = this.isSlc): { longJournalBlocks: number; systemBlocks: number } {
    const { pageBytes, reserveBlocks } = this.geometry;
    const pagesPerBlock = this.geometry.pagesPerBlockIn(isSlc);
    const checkpointBlocks = Math.ceil(this.mostPages / pagesPerBlock);
    const badTableBlocks = Math.ceil((reserveBlocks * RECORD_BYTES) / (pagesPerBlock * pageBytes));
    const longJournalBlocks = Math.ceil(checkpointBlocks / 2) + badTableBlocks + 2;
    return {
      longJournalBlocks,
      systemBlocks:
        2 * Math.max(checkpointBlocks, this.leastBlocks) +
        2 * longJournalBlocks +
        badTableBlocks +
        3,
    };
  }

  /** How many of a checkpoint's pages go in each of its blocks. */
  pagesPerBlockOf(pages: number): number {
    return Math.min(this.geometry.pagesPerBlockIn(this.isSlc), Math.ceil(pages / this.leastBlocks));
  }

  partsWorthWriting(map: ChunkMap): number[] {
    const parts: number[] = [];
    for (let part = 0; part < this.mostPages; part++) {
      if (part < this.groupPages || map.hasAnyIn(...this.chunksOf(part))) parts.push(part);
    }
    return parts;
  }

  encode(
    part: number,
    { map, ledger }: { map: ChunkMap; ledger: GroupLedger },
    wasOpen: Uint8Array,
    page: Buffer,
  ): void {
    if (part >= this.groupPages) return map.serialize(...this.chunksOf(part), page);
    page.fill(0);
    this.forEachRow(part, (group, at) => {
      page.writeUInt32LE(ledger.eraseCounts[group], at);
      page[at + 4] = ledger.streams[group];
      page[at + OPEN_AT] = wasOpen[group];
      page.writeDoubleLE(ledger.closedAtNs[group], at + 8);
    });
  }

  decode(
    part: number,
    { map, ledger }: { map: ChunkMap; ledger: GroupLedger },
    wasOpen: Uint8Array,
    page: Buffer,
  ): void {
    if (part >= this.groupPages) return map.load(...this.chunksOf(part), page);
    this.forEachRow(part, (group, at) => {
      ledger.eraseCounts[group] = page.readUInt32LE(at);
      ledger.streams[group] = page[at + 4];
      wasOpen[group] = page[at + OPEN_AT];
      ledger.closedAtNs[group] = page.readDoubleLE(at + 8);
    });
  }

  private chunksOf(part: number): [first: number, end: number] {
    const first = (part - this.groupPages) * this.entriesPerPage;
    return [first, Math.min(first + this.entriesPerPage, this.layout.chunks)];
  }

  private forEachRow(part: number, visit: (group: number, at: number) => void): void {
    const first = part * this.groupsPerPage;
    const end = Math.min(first + this.groupsPerPage, this.layout.groups);
    for (let group = first; group < end; group++) visit(group, (group - first) * GROUP_BYTES);
  }
}
