import type { ByteStream } from "./byte-stream";

/** A file in an archive. */
export interface Member {
  readonly name: string;
  readonly sizeBytes: number;
  /** Only before the archive's next member is asked for, and then there is no next. */
  open(): ByteStream;
}
