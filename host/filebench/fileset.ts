import { Random, scramble } from "../../sim/random";
import { formatBytes, formatCount, MiB, roundDown, roundUp, SECTOR_BYTES } from "../../sim/units";
import type { ContentPool } from "../content/content-pool";
import { BLOCK_BYTES, Inode } from "../filesystem/inode";
import type { Volume } from "../filesystem/volume";
import { Names } from "./names";
import type { FilesetSpec } from "./program";

const NAMES_PER_DIRECTORY_BLOCK = 200;
/** Scaling makes files smaller down to this, and only then fewer. */
const LEAST_SCALED_FILE_BYTES = 4 * MiB;
const SIZE_SAMPLES = 1000;

export interface Placing {
  readonly volume: Volume;
  readonly content: ContentPool | undefined;
  readonly random: Random;
  /** Numbers inodes and directory blocks across filesets. */
  nextNumber: number;
}

/** A fileset's files as they stand. Those present at the start lie end to end, and cost memory only when used. */
export class Fileset {
  readonly files: Names;
  readonly directories: Names;
  /** What the model gives each file to be written whole. */
  readonly nominalBytes: Float64Array;
  readonly openCounts = new Map<number, number>();
  readonly firstBlock: number;
  /** By file, where its blocks end, counted from `firstBlock`. */
  private readonly endBlocks: Float64Array;
  private readonly inodes = new Map<number, Inode>();
  private readonly firstNumber: number;
  private readonly contentSeed: number;
  private generation = 0;

  constructor(
    readonly spec: FilesetSpec,
    private readonly placing: Placing,
  ) {
    const { volume, random } = placing;
    this.files = new Names(spec.entries);
    this.directories = new Names(spec.leafDirectories);
    this.firstNumber = placing.nextNumber;
    this.contentSeed = random.int32();
    placing.nextNumber += spec.entries + spec.leafDirectories;
    this.nominalBytes = Float64Array.from({ length: spec.entries }, () => spec.sizeBytes(random));
    this.endBlocks = new Float64Array(spec.entries);
    let blocks = 0;
    const isPresent = (): boolean => 100 * random.fraction() < spec.presentPercent;
    for (let name = 0; name < spec.entries; name++) {
      const needed = Math.ceil(this.nominalBytes[name] / BLOCK_BYTES);
      if (isPresent() && blocks + needed <= volume.freeBlocks) {
        this.files.set(name, true);
        blocks += needed;
      }
      this.endBlocks[name] = blocks;
    }
    for (let name = 0; name < spec.leafDirectories; name++)
      if (isPresent()) this.directories.set(name, true);
    this.firstBlock = blocks === 0 ? 0 : volume.allocate(blocks).diskBlock;
  }

  /** No file has been in it yet. */
  get isUnused(): boolean {
    return this.generation === 0 && this.spec.presentPercent === 0;
  }

  get initialBlocks(): number {
    return this.endBlocks.at(-1) ?? 0;
  }

  /** The file that a block belonged to at the start, and the block's place in it. */
  initialOwnerOf(diskBlock: number): [Inode, number] {
    const into = diskBlock - this.firstBlock;
    let [low, high] = [0, this.endBlocks.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.endBlocks[middle] <= into) low = middle + 1;
      else high = middle;
    }
    return [this.newInode(low, 0), into - (this.endBlocks[low - 1] ?? 0)];
  }

  directoryBlockOf(name: number): number {
    return (
      this.firstNumber + Math.floor(name / Math.min(this.spec.width, NAMES_PER_DIRECTORY_BLOCK))
    );
  }

  inodeOf(name: number): Inode {
    let inode = this.inodes.get(name);
    if (inode !== undefined) return inode;
    this.inodes.set(name, (inode = this.newInode(name, 0)));
    const start = this.endBlocks[name - 1] ?? 0;
    inode.sizeBytes = this.nominalBytes[name];
    if (inode.sizeBytes > 0)
      inode.addExtent({
        fileBlock: 0,
        diskBlock: this.firstBlock + start,
        blocks: this.endBlocks[name] - start,
      });
    return inode;
  }

  directoryInode(name: number): Inode {
    return new Inode(this.firstNumber + this.spec.entries + name, undefined);
  }

  create(name: number): Inode {
    this.files.set(name, true);
    this.inodes.set(name, this.newInode(name, ++this.generation));
    return this.inodeOf(name);
  }

  remove(name: number): Inode {
    const inode = this.inodeOf(name);
    this.files.set(name, false);
    this.inodes.delete(name);
    return inode;
  }

  private newInode(name: number, generation: number): Inode {
    const lot =
      scramble(this.contentSeed ^ scramble(name) ^ Math.imul(generation, 0x9e3779b1)) >>> 0;
    return new Inode(this.firstNumber + name, this.placing.content?.fileAt(lot / 2 ** 32));
  }
}

/** Shrinks filesets alike until they could all exist in `limitBytes`. */
export function scaleFilesets(
  specs: readonly FilesetSpec[],
  limitBytes: number,
): { specs: FilesetSpec[]; notices: string[] } {
  const meanBytesOf = ({ sizeBytes }: FilesetSpec): number => {
    const random = new Random(0, "fileset size");
    const sizes = Array.from({ length: SIZE_SAMPLES }, () =>
      roundUp(sizeBytes(random), BLOCK_BYTES),
    );
    return sizes.reduce((sum, bytes) => sum + bytes) / SIZE_SAMPLES;
  };
  const totalBytes = specs.reduce((sum, spec) => sum + spec.entries * meanBytesOf(spec), 0);
  if (totalBytes <= limitBytes) return { specs: [...specs], notices: [] };
  const share = limitBytes / totalBytes;
  const scaled = specs.map((spec) => {
    const bySize = Math.max(share, Math.min(1, LEAST_SCALED_FILE_BYTES / meanBytesOf(spec)));
    const entries = Math.min(
      spec.entries,
      Math.max(1, Math.floor((spec.entries * share) / bySize)),
    );
    const sizeShare = Math.min(1, (share * spec.entries) / entries);
    return {
      ...spec,
      entries,
      sizeShare,
      sizeBytes: (random: Random): number => {
        const bytes = spec.sizeBytes(random);
        // A file of whole sectors stays so, for direct I/O.
        return roundDown(bytes * sizeShare, bytes % SECTOR_BYTES === 0 ? SECTOR_BYTES : 1);
      },
    };
  });
  const sizes = scaled.map(
    (spec) => `${spec.name} has ${formatCount(spec.entries)} of ${formatBytes(meanBytesOf(spec))}`,
  );
  const notice =
    `Its files would take ${formatBytes(totalBytes)}, ` +
    `so they are scaled down to ${formatBytes(limitBytes)}: ${sizes.join(", ")}.`;
  return { specs: scaled, notices: [notice] };
}
