// Where the jobs' files lie on the drive.
import { posix } from "node:path";
import { InputError } from "../../sim/errors";
import { Random } from "../../sim/random";
import { formatBytes, formatCount, KiB, roundDown, roundUp } from "../../sim/units";
import type { Target } from "../workloads/workload";
import type { JobSpec } from "./job-spec";
import type { Extent } from "./values";

const FILE_BLOCK_BYTES = 4 * KiB;
/** Of one job with all its clones. More are joined into one for each clone. */
const MAX_FILES = 1 << 16;
const DEVICE_NAME = /^(\/dev\/(?!shm\/)|\\\\\.\\)/;

/** The part of one file that one clone uses. */
export interface Region {
  /** Where the file starts on the drive. */
  readonly baseBytes: number;
  readonly fileBytes: number;
  /** Within the file. */
  readonly startBytes: number;
  readonly bytes: number;
  /** What the job asks for, which is more than `bytes` if the drive is too small. */
  readonly wantedBytes: number;
  /** Some job has given the file a size. */
  readonly isSized: boolean;
}

export interface Layout {
  /** By job, and then by clone. */
  readonly regions: ReadonlyMap<JobSpec, Region[][]>;
  readonly notices: readonly string[];
}

class File {
  /** The most that any job makes it; 0 if none says. */
  wantedBytes = 0;
  largestRequestBytes = 0;
  /** Its size is the drive's, whatever part of it the jobs use. */
  isDevice = false;
  /** It starts where the drive does, and requests may run on to the drive's end. */
  isDrive = false;
  baseBytes = 0;
  bytes = 0;
}

interface Use {
  readonly file: File;
  /** The job's `filesize`. */
  readonly givenBytes: number | undefined;
  /** Its part of the job's `size`. */
  readonly partBytes: number | undefined;
}

export function bytesOf(extent: Extent, wholeBytes: number): number {
  return "bytes" in extent ? extent.bytes : Math.floor(extent.share * wholeBytes);
}

function smallestOf(spec: JobSpec): number {
  return Math.min(...spec.sizes.flat().map(({ leastBytes }) => leastBytes));
}

function hasShareOffset({ offset, offsetIncrement }: JobSpec): boolean {
  return [offset, offsetIncrement].some((extent) => "share" in extent && extent.share > 0);
}

/** Only an offset that is a percentage is aligned. */
function offsetOf(spec: JobSpec, clone: number, fileBytes: number): number {
  const bytes = bytesOf(spec.offset, fileBytes) + clone * bytesOf(spec.offsetIncrement, fileBytes);
  return hasShareOffset(spec) ? roundUp(bytes, spec.offsetAlignBytes || smallestOf(spec)) : bytes;
}

function namesOf(spec: JobSpec, clone: number, count: number): string[] {
  const made = (_: unknown, index: number): string =>
    spec.nameFormat
      .replaceAll("$jobname", () => spec.section)
      .replaceAll("$jobnum", String(clone))
      .replaceAll("$filenum", String(index));
  // A section named after a device is a job on that device.
  const given =
    spec.fileNames.length === 0 && DEVICE_NAME.test(spec.section) ? [spec.section] : spec.fileNames;
  const names = given.length > 0 ? given.slice(0, count) : Array.from({ length: count }, made);
  const directory = spec.directories[clone % spec.directories.length];
  return names.map((name) => (DEVICE_NAME.test(name) ? name : posix.join(directory, name)));
}

class LayoutMaker {
  readonly notices = new Set<string>();
  private readonly files = new Map<string, File>();
  private shrinkage = 1;

  constructor(private readonly target: Target) {}

  usesOf(spec: JobSpec, clone: number): Use[] {
    const wanted = spec.fileCount ?? Math.max(1, spec.fileNames.length);
    const smallestBytes = smallestOf(spec);
    const largestBytes = Math.max(...spec.sizes.flat().map(({ mostBytes }) => mostBytes));
    const sizeBytes = spec.size !== undefined && "bytes" in spec.size ? spec.size.bytes : undefined;
    const areTooSmall = (spec.fileBytes?.[1] ?? (sizeBytes ?? Infinity) / wanted) < smallestBytes;
    const areTooMany = wanted * spec.clones > MAX_FILES;
    const joined = spec.fileNames.length === 0 && (areTooMany || areTooSmall) ? wanted : 1;
    if (joined > 1)
      this.notices.add(
        `Job ${spec.name} has ${areTooMany ? `over ${formatCount(MAX_FILES)} files` : "files smaller than its bs"}, so each clone's are taken as one.`,
      );
    const names = namesOf(spec, clone, wanted / joined);
    return names.map((name) => {
      const file = this.files.get(name) ?? new File();
      this.files.set(name, file);
      let [givenBytes, partBytes]: (number | undefined)[] = [];
      if (spec.fileBytes !== undefined) {
        const [least, most] = spec.fileBytes;
        const drawn = (): number => least + new Random(this.target.seed, name).below(most - least);
        givenBytes =
          joined *
          (least === most ? least : Math.max(smallestBytes, roundDown(drawn(), smallestBytes)));
      } else if (sizeBytes !== undefined) partBytes = Math.floor(sizeBytes / names.length);
      const endBytes =
        givenBytes ?? (partBytes === undefined ? 0 : offsetOf(spec, clone, 0) + partBytes);
      file.wantedBytes = Math.max(file.wantedBytes, endBytes);
      file.largestRequestBytes = Math.max(file.largestRequestBytes, largestBytes);
      file.isDevice ||=
        spec.isDevice ||
        DEVICE_NAME.test(name) ||
        (givenBytes === undefined && hasShareOffset(spec));
      return { file, givenBytes, partBytes };
    });
  }

  /** Files with a size lie end to end. Any other is the drive itself, and so is one that is alone. */
  placeFiles(): void {
    const { capacityBytes } = this.target;
    const all = [...this.files.values()];
    const sized = all.filter((file) => !file.isDevice && file.wantedBytes > 0);
    const packed = new Set(sized.length > 1 ? sized : []);
    const totalBytes = sized.reduce(
      (sum, file) => sum + roundUp(file.wantedBytes, FILE_BLOCK_BYTES),
      0,
    );
    if (packed.size > 0) {
      this.shrinkage = Math.min(1, capacityBytes / totalBytes);
      this.notices.add(
        `As in fio, the jobs have ${formatCount(packed.size)} files, of ${formatBytes(totalBytes)} in all, which lie end to end here. Jobs with the same filename share one.` +
          (this.shrinkage < 1
            ? ` Each is shrunk to fit the drive's ${formatBytes(capacityBytes)}, and its I/O folded onto what is left.`
            : ""),
      );
    }
    const devices = [...this.files.keys()].filter((name) => DEVICE_NAME.test(name));
    if (devices.length > 1)
      this.notices.add(
        `The jobs name ${formatCount(devices.length)} devices, and all of them are this one drive.`,
      );
    else if (sized.length > 0 && sized.length < all.length)
      this.notices.add(
        "A job on a device, or with no size in bytes, has the whole drive, and so overlaps the other jobs' files.",
      );
    let nextBytes = 0;
    for (const file of all) {
      file.isDrive = !packed.has(file);
      file.bytes = file.isDrive ? capacityBytes : this.shrink(file.wantedBytes, file);
      if (file.isDrive) continue;
      file.baseBytes = nextBytes + file.bytes > capacityBytes ? 0 : nextBytes;
      nextBytes = file.baseBytes + roundUp(file.bytes, FILE_BLOCK_BYTES);
    }
  }

  regionsOf(spec: JobSpec, clone: number, uses: readonly Use[]): Region[] {
    if (!uses.every(({ file }) => file.isDrive))
      return uses.map((use) => this.regionOf(spec, clone, use));
    const partBytes = uses[0].partBytes === undefined ? undefined : bytesOf(spec.size as Extent, 0);
    return [this.regionOf(spec, clone, { ...uses[0], partBytes })];
  }

  private shrink(bytes: number, { largestRequestBytes }: File): number {
    if (this.shrinkage === 1) return bytes;
    const shrunk = roundDown(bytes * this.shrinkage, FILE_BLOCK_BYTES);
    return Math.min(bytes, Math.max(shrunk, largestRequestBytes));
  }

  private regionOf(spec: JobSpec, clone: number, { file, givenBytes, partBytes }: Use): Region {
    const { capacityBytes, blockBytes } = this.target;
    const wholeBytes =
      givenBytes ?? (file.isDevice || file.wantedBytes === 0 ? capacityBytes : file.wantedBytes);
    const offsetBytes = offsetOf(spec, clone, wholeBytes);
    let startBytes = roundUp(offsetBytes, blockBytes);
    if (startBytes !== offsetBytes)
      this.notices.add(`Job ${spec.name} has an offset inside a block, so it starts at the next.`);
    let mostBytes = Infinity;
    if (!file.isDrive && this.shrinkage < 1) {
      startBytes = roundDown(
        Math.min(startBytes * this.shrinkage, Math.max(0, file.bytes - file.largestRequestBytes)),
        FILE_BLOCK_BYTES,
      );
    } else if (file.isDrive) {
      const firstBytes = roundUp(offsetOf(spec, 0, wholeBytes), blockBytes);
      if (firstBytes >= capacityBytes)
        throw new InputError(
          `${spec.place}: offset is past the drive's ${formatBytes(capacityBytes)}. Lower it.`,
        );
      if (offsetOf(spec, spec.clones - 1, wholeBytes) >= capacityBytes) {
        mostBytes = roundDown((capacityBytes - firstBytes) / spec.clones, FILE_BLOCK_BYTES);
        startBytes = firstBytes + clone * mostBytes;
        this.notices.add(
          `Job ${spec.name} has clones past the drive's end, so its offset_increment is cut to ${formatBytes(mostBytes)}.`,
        );
      }
    }
    const isOpenEnded = file.isDrive && givenBytes === undefined && wholeBytes === capacityBytes;
    let wantedBytes =
      partBytes ??
      Math.min(
        wholeBytes - (isOpenEnded ? startBytes : offsetBytes),
        isOpenEnded ? mostBytes : Infinity,
      );
    if (wantedBytes <= 0)
      throw new InputError(
        `${spec.place}: offset is past the file's ${formatBytes(wholeBytes)}. Lower it, or raise filesize.`,
      );
    if (spec.size !== undefined && "share" in spec.size && spec.size.share < 1)
      wantedBytes = roundDown(
        Math.min(wantedBytes, bytesOf(spec.size, wholeBytes)),
        smallestOf(spec),
      );
    if (!file.isDrive) mostBytes = this.shrink(wantedBytes, file);
    const bytes = Math.min(wantedBytes, mostBytes, file.bytes - startBytes);
    return {
      baseBytes: file.baseBytes,
      fileBytes: file.bytes,
      startBytes,
      bytes,
      wantedBytes,
      isSized: wholeBytes !== capacityBytes,
    };
  }
}

export function layOut(specs: readonly JobSpec[], target: Target): Layout {
  const maker = new LayoutMaker(target);
  const uses = specs.map((spec) =>
    Array.from({ length: spec.clones }, (_, clone) => maker.usesOf(spec, clone)),
  );
  maker.placeFiles();
  const regions = new Map(
    specs.map((spec, index) => [
      spec,
      uses[index].map((ofClone, clone) => maker.regionsOf(spec, clone, ofClone)),
    ]),
  );
  return { regions, notices: [...maker.notices] };
}
