import { crc32 } from "node:zlib";
import type { Cells } from "../../boards/flash/cells";
import type { Geometry } from "../../boards/flash/geometry";
import { InputError, printable } from "../../sim/errors";
import { MiB } from "../../sim/units";
import {
  type Container,
  damaged,
  decodeHeader,
  encodeHeader,
  HEADER_BYTES,
  planContainer,
  type Section,
} from "./container";
import { type ImageDescription, parseDescription } from "./description";
import { type IdentityRecord, readIdentity, writeIdentity } from "./identity-record";
import { ImageFile } from "./image-file";
import { ImagePages, type PageSections, sectionSizes } from "./image-pages";
import { RowLog } from "./row-log";

const SECTIONS = ["state", "blocks", "pages", "drive"];

export interface ImageUse {
  readonly image?: string;
  /** The file is only read. */
  readonly snapshot?: boolean;
  /** Whether it must outlast a crash of the machine. By default, once it has been served. */
  readonly sync?: boolean;
  readonly onNotice?: (notice: string) => void;
}

/** A drive's flash in a file, with the settings that it was made with. */
export class Image {
  /** Undefined for a new one. */
  readonly description: ImageDescription | undefined = undefined;
  /** Undefined until it has been served. */
  identityRecord: IdentityRecord | undefined = undefined;
  private readonly isCrashSafe: boolean;
  private log: RowLog | undefined = undefined;
  private container: Container = planContainer([]);
  private pages: ImagePages | undefined = undefined;

  /** With `isSnapshot` the file is only read. */
  private constructor(
    readonly file: ImageFile,
    readonly isSnapshot: boolean,
    sync?: boolean,
  ) {
    try {
      if (!file.isNew) {
        this.description = file.blame(() => this.readDescription());
        this.identityRecord = file.blame(() => readIdentity(file, this.section("state").at));
      }
    } catch (error) {
      file.close();
      throw error;
    }
    this.isCrashSafe = !isSnapshot && (sync ?? this.identityRecord !== undefined);
  }

  static async open(path: string, isSnapshot: boolean, sync?: boolean): Promise<Image> {
    return new Image(await ImageFile.open(path, isSnapshot), isSnapshot, sync);
  }

  /** A snapshot of an image that this process holds already. */
  static borrow(path: string): Image {
    return new Image(ImageFile.borrow(path), true);
  }

  /** The cells, whose calendar is saved as `readCalendarNs` gives it. A new image's are blank, and come from `seed`. */
  attach(geometry: Geometry, seed: number, readCalendarNs: () => number): Cells {
    const { file, description } = this;
    const sizes = sectionSizes(geometry);
    if (description === undefined) {
      this.container = planContainer(
        Object.entries(sizes).map(([name, bytes]) => ({ name, bytes })),
      );
      file.resize(this.container.fileBytes);
    }
    const startOf = (name: keyof PageSections): number => {
      const { at, bytes } = this.section(name);
      if (bytes !== sizes[name]) throw damaged(`the size of its ${name}`);
      return at;
    };
    const pages = file.blame(() => {
      const starts = {
        state: startOf("state"),
        blocks: startOf("blocks"),
        pages: startOf("pages"),
      };
      const made = new ImagePages(file, starts, geometry, description?.seed ?? seed);
      if (description === undefined) return made;
      const log = this.openLog(made);
      const unfinishedRows = log.unfinishedRows();
      made.load(unfinishedRows);
      if (!this.isSnapshot) log.putInTable(unfinishedRows);
      // Whoever had it last may have left an erase unsynced, and that block is about to be reused.
      if (this.isCrashSafe) file.sync();
      return made;
    });
    pages.readCalendarNs = readCalendarNs;
    this.pages = pages;
    return pages.cells;
  }

  /** Completes a new image, once its drive has been formatted. */
  publish(description: ImageDescription): void {
    const { file } = this;
    const json = Buffer.from(JSON.stringify(description));
    this.container = planContainer([
      ...this.container.sections,
      { name: "drive", bytes: json.length, checksum: crc32(json) },
    ]);
    file.resize(this.container.fileBytes);
    file.write(json, this.section("drive").at);
    file.write(encodeHeader(this.container), 0);
    this.save();
    this.openLog(this.pages as ImagePages);
  }

  /** It is on the disk before any host can learn it. */
  keepIdentity(record: IdentityRecord): void {
    if (this.isSnapshot || record === this.identityRecord) return;
    writeIdentity(this.file, this.section("state").at, record);
    if (!this.file.isNew) this.file.sync();
    this.identityRecord = record;
  }

  /** Puts what is on flash beyond a crash of the machine, unless that is not wanted. False if the disk is full. */
  sync(): boolean {
    return this.pages?.commit() ?? true;
  }

  /** For a clean stop. */
  save(): void {
    if (this.isSnapshot) return;
    this.pages?.saveReadCounts();
    this.pages?.saveState();
    this.sync();
    this.file.commit();
    this.log?.remove();
  }

  close(): void {
    this.file.close();
  }

  private openLog(pages: ImagePages): RowLog {
    this.log = new RowLog(this.file, this.section("blocks").at, this.container.fileBytes);
    if (this.isCrashSafe) pages.commitThrough(this.log);
    return this.log;
  }

  private section(name: string): Section {
    const found = this.container.sections.find((section) => section.name === name);
    if (found === undefined) throw damaged("its header");
    return found;
  }

  private readDescription(): ImageDescription {
    const { file } = this;
    this.container = decodeHeader(file.read(Buffer.alloc(HEADER_BYTES), 0), file.bytes, SECTIONS);
    const { at, bytes, checksum } = this.section("drive");
    const json = file.read(Buffer.alloc(Math.min(bytes, MiB)), at);
    if (crc32(json) !== checksum) throw damaged("its settings");
    return parseDescription(json);
  }
}

/** Holds the image, if one is named, for as long as `work` takes. */
export async function withImage<Result>(
  { image: path, snapshot = false, sync, onNotice }: ImageUse,
  work: (image: Image | undefined) => Promise<Result>,
): Promise<Result> {
  if (path === undefined && snapshot)
    throw new InputError("--snapshot is for an image. Add --image FILE.");
  const image = path === undefined ? undefined : await Image.open(path, snapshot, sync);
  try {
    if (image?.file.lock?.holdsEverywhere === false) {
      onNotice?.(
        `The file system under ${printable(image.file.path)} has no locks, so a nandlab in another container or on another machine would not see that the image is in use.`,
      );
    }
    return await work(image);
  } finally {
    image?.close();
  }
}
