import { MAX_PLACES } from "../../boards/capacity";
import type { Geometry } from "../../boards/flash/geometry";
import type { FlashOp } from "../../boards/flash/operation";
import { NO_BYTES, Slabs } from "../../sim/memory";
import { asSmallInteger } from "../../sim/numbers";
import { roundDown } from "../../sim/units";
import { UNIT_BYTES } from "./checksums";
import { GroupMembers } from "./group-members";

export interface LayoutSpec {
  readonly geometry: Geometry;
  /** The planes of each lane. */
  readonly lanePlanes: readonly (readonly number[])[];
  readonly chunkBytes: number;
  /** The most in one extent, or 1 for no extents. */
  readonly extentChunks: number;
  /** Stored chunks start on multiples of this. */
  readonly alignBytes: number;
  readonly hostChunks: number;
  /** Past the host's chunks come the map's segments, and then the dictionaries. */
  readonly mapChunks: number;
  readonly entriesPerSegment: number;
  readonly dictionarySlots: number;
  readonly chunksPerDictionary: number;
  readonly streams: number;
  readonly hasContent: boolean;
  readonly hasCodec: boolean;
  readonly hasParity: boolean;
  /** A die's planes must then be neighbours in `lanePlanes`. */
  readonly isOneShot: boolean;
}

/**
 * The FTL's view of the flash. A lane is a fixed set of planes, and its nth group is the nth block
 * of each. A group is one log of pages, striped over its blocks, and a stored chunk is a run of
 * bytes in one such log. Pages are numbered through each group, and groups through each lane.
 */
export class Layout {
  readonly chunkBytes: number;
  /** An extent lies within one aligned run of this many chunks. Without extents, it is one chunk. */
  readonly extentChunks: number;
  readonly extentBytes: number;
  readonly hasExtents: boolean;
  readonly pageBytes: number;
  readonly pageShift: number;
  /** Static placement keeps this many neighbours together: a page's worth, or an extent's. */
  readonly neighbourChunks: number;
  readonly hostChunks: number;
  readonly mapChunks: number;
  readonly entriesPerSegment: number;
  readonly dictionarySlots: number;
  readonly chunksPerDictionary: number;
  readonly chunks: number;
  readonly streams: number;
  readonly hasContent: boolean;
  readonly hasCodec: boolean;
  readonly checksumsPerChunk: number;

  readonly lanes: number;
  readonly groupsPerLane: number;
  readonly groups: number;
  readonly members: GroupMembers;
  /** Parity is not counted here, nor in any page number. */
  readonly blocksPerGroup: number;
  /** Successive pages that one command programs: a word line on each of a die's planes, or else 1. */
  readonly shotPages: number;
  /** Successive pages that give every block one word line, or else one page. */
  readonly bandPages: number;
  /** Over 1 only where page numbers outgrow the map's entries. Chunks then start on multiples of it. */
  readonly pagesPerPlace: number;
  readonly placeShift: number;
  readonly pagesPerGroup: number;
  readonly groupBytes: number;
  /** A group in SLC mode has only its first pages, and programs them one at a time. */
  readonly slcPagesPerGroup: number;
  readonly slcGroupBytes: number;
  /** By group: 1 from when it is opened in SLC mode until it is erased. */
  readonly isSlc: Uint8Array;
  /** Collecting a group with more valid bytes than this might free nothing. */
  readonly collectableBytes: number;

  /** By bad block, the block of the reserve that stands in for it. */
  readonly replacements = new Map<number, number>();
  /** Whether every stand-in is on the plane of the block that it replaces. */
  keepsPlanes = true;

  private readonly geometry: Geometry;
  private readonly slabs = new Slabs();
  private readonly alignMask: number;
  private readonly shotPlanes: number;
  private readonly homes = new Map<number, number>();

  constructor(spec: LayoutSpec) {
    const { geometry, lanePlanes, chunkBytes } = spec;
    this.geometry = geometry;
    this.chunkBytes = chunkBytes;
    this.extentChunks = asSmallInteger(spec.extentChunks);
    this.extentBytes = this.extentChunks * chunkBytes;
    this.hasExtents = this.extentChunks > 1;
    this.pageBytes = geometry.pageBytes;
    this.neighbourChunks = (Math.max(this.pageBytes, this.extentBytes) / chunkBytes) | 0;
    this.pageShift = 31 - Math.clz32(geometry.pageBytes);
    this.hostChunks = asSmallInteger(spec.hostChunks);
    this.mapChunks = asSmallInteger(spec.mapChunks);
    this.entriesPerSegment = asSmallInteger(spec.entriesPerSegment);
    this.dictionarySlots = asSmallInteger(spec.dictionarySlots);
    this.chunksPerDictionary = asSmallInteger(spec.chunksPerDictionary);
    this.chunks = this.firstChunkOfDictionary(this.dictionarySlots + 1);
    this.streams = spec.streams;
    this.hasContent = spec.hasContent;
    this.hasCodec = spec.hasCodec;
    this.checksumsPerChunk = spec.hasContent ? (chunkBytes / UNIT_BYTES) | 0 : 0;
    this.alignMask = spec.alignBytes - 1;

    this.lanes = lanePlanes.length;
    this.groupsPerLane = geometry.blocksPerPlane;
    this.groups = this.lanes * this.groupsPerLane;
    this.members = new GroupMembers(geometry, lanePlanes, spec.hasParity);
    this.blocksPerGroup = this.members.count - this.members.parityCount;
    const firstDie = geometry.dieOfPlane(lanePlanes[0][0]);
    this.shotPlanes = spec.isOneShot
      ? lanePlanes[0].filter((plane) => geometry.dieOfPlane(plane) === firstDie).length
      : 1;
    this.shotPages = this.shotPlanes * geometry.shotRows;
    this.bandPages = this.blocksPerGroup * geometry.shotRows;
    this.pagesPerGroup = this.blocksPerGroup * geometry.pagesPerBlock;
    this.groupBytes = this.pagesPerGroup * this.pageBytes;

    this.isSlc = new Uint8Array(this.groups);
    const pages = this.groups * this.pagesPerGroup;
    this.placeShift = Math.max(0, Math.ceil(Math.log2(pages / MAX_PLACES))) | 0;
    this.pagesPerPlace = 1 << this.placeShift;
    this.slcPagesPerGroup =
      roundDown(this.blocksPerGroup * geometry.slcPagesPerBlock, this.pagesPerPlace) | 0;
    this.slcGroupBytes = this.slcPagesPerGroup * this.pageBytes;
    const shotPaddingBytes = (this.shotPages - 1) * this.pagesPerPlace * this.pageBytes;
    this.collectableBytes =
      roundDown(this.groupBytes, chunkBytes) -
      Math.max(this.extentBytes, this.pageBytes) -
      shotPaddingBytes;
  }

  /** What a lane holds when the drive is full, if nothing compresses. */
  get laneDataBytes(): number {
    return (this.chunks * this.chunkBytes) / this.lanes;
  }

  /** The room that a stored chunk takes. */
  footprintBytes(storedBytes: number): number {
    return (storedBytes + this.alignMask) & ~this.alignMask;
  }

  /**
   * What one more valid chunk adds to its group, given how many others share its extent. An extent
   * counts for the most that GC would have to write of it: itself, or its valid chunks raw.
   */
  validBytesAdded(storedBytes: number, sharers: number): number {
    const { chunkBytes } = this;
    const leftBytes = this.footprintBytes(storedBytes) - sharers * chunkBytes;
    return leftBytes > chunkBytes ? chunkBytes : leftBytes > 0 ? leftBytes : 0;
  }

  /** Whether an extent that holds the chunk before this one may go on into it. */
  continuesExtent(chunk: number): boolean {
    return (chunk & (this.extentChunks - 1)) !== 0;
  }

  /** With fewer chunks than this in a lane, some closed group there is always worth collecting. */
  stuckChunksPerLane(streams: number): number {
    // One is kept free for GC. Each stream has one open for the host and one for GC, and metadata has one.
    const unclosedGroups = 1 + 2 * streams + (this.chunks > this.hostChunks ? 1 : 0);
    return (this.groupsPerLane - unclosedGroups) * this.stuckChunksPerGroup;
  }

  /** A group needs this many chunks, of any size, to be not worth collecting. */
  get stuckChunksPerGroup(): number {
    return Math.max(
      0,
      Math.floor(this.collectableBytes / this.footprintBytes(this.chunkBytes)) + 1,
    );
  }

  /** A buffer for one chunk or page; empty in a run without content. */
  allocate(bytes: number): Buffer {
    return this.hasContent ? this.slabs.allocate(bytes) : NO_BYTES;
  }

  /** Dictionaries are numbered from 1. */
  firstChunkOfDictionary(number: number): number {
    return this.hostChunks + this.mapChunks + (number - 1) * this.chunksPerDictionary;
  }

  groupOfPage(page: number): number {
    return (page / this.pagesPerGroup) | 0;
  }

  laneOfGroup(group: number): number {
    return (group / this.groupsPerLane) | 0;
  }

  diesOfLane(lane: number): number[] {
    const { members } = this;
    const start = members.indexOf(lane, 0, 0);
    return [...new Set(members.dies.subarray(start, start + members.count))];
  }

  hasShots(group: number): boolean {
    return this.shotPages > 1 && this.isSlc[group] === 0;
  }

  /** Which of its group's blocks a page lies in. */
  memberOfPage(page: number): number {
    if (!this.hasShots(this.groupOfPage(page))) return page % this.blocksPerGroup;
    const shot = ((page % this.bandPages) / this.shotPages) | 0;
    return shot * this.shotPlanes + (page % this.shotPlanes);
  }

  /** The reverse of `aim`, counted from the group's first page. */
  pageInGroupAt(group: number, member: number, pageInBlock: number): number {
    if (!this.hasShots(group)) return pageInBlock * this.blocksPerGroup + member;
    const { shotPlanes } = this;
    const { shotRows } = this.geometry;
    return (
      ((pageInBlock / shotRows) | 0) * this.bandPages +
      ((member / shotPlanes) | 0) * this.shotPages +
      (pageInBlock % shotRows) * shotPlanes +
      (member % shotPlanes)
    );
  }

  /** Points an operation at a page. */
  aim(op: FlashOp, page: number): void {
    const group = this.groupOfPage(page);
    const pageInGroup = page - group * this.pagesPerGroup;
    if (!this.hasShots(group)) {
      const pageInBlock = (pageInGroup / this.blocksPerGroup) | 0;
      const member = (pageInGroup - pageInBlock * this.blocksPerGroup) | 0;
      return this.aimAtMember(op, group, member, pageInBlock);
    }
    const band = (pageInGroup / this.bandPages) | 0;
    const row = ((page % this.shotPages) / this.shotPlanes) | 0;
    this.aimAtMember(op, group, this.memberOfPage(page), band * this.geometry.shotRows + row);
  }

  aimAtMember(op: FlashOp, group: number, member: number, pageInBlock: number): void {
    const { members } = this;
    const lane = this.laneOfGroup(group);
    const index = members.indexOf(lane, group, member);
    op.die = members.dies[index];
    op.block = (members.planes[index] - lane) * this.groupsPerLane + group;
    op.page = pageInBlock;
    op.isSlc = this.isSlc[group] === 1;
    if (this.replacements.size === 0) return;
    op.block = this.replacements.get(op.block) ?? op.block;
    op.die = this.geometry.dieOfBlock(op.block);
  }

  replace(home: number, standIn: number): void {
    this.replacements.set(home, standIn);
    this.homes.set(standIn, home);
    this.keepsPlanes &&= this.geometry.planeOfBlock(home) === this.geometry.planeOfBlock(standIn);
  }

  /** The block that this one stands in for, or once did, or else itself. */
  homeOf(block: number): number {
    return this.homes.get(block) ?? block;
  }
}
