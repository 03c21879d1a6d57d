import { Random } from "../../sim/random";
import { MiB, SECTOR_BYTES } from "../../sim/units";
import { ContentPool } from "../content/content-pool";
import type { JobSpec } from "./job-spec";

const SECTION_BYTES = 8 * MiB;

/** The buffers of jobs that set `buffer_compress_percentage`: a section of one pool for each percentage. */
export class JobContent {
  /** A job that sets none gets fio's default, which is random bytes. */
  private readonly percents: number[];

  constructor(specs: readonly JobSpec[]) {
    this.percents = [...new Set(specs.map(({ compressPercent }) => compressPercent ?? 0))];
  }

  /** Each sector starts with random bytes, and that share of it is zeros. */
  createPool(): ContentPool {
    const random = new Random(0, "fio buffers");
    const bytes = Buffer.alloc(this.percents.length * SECTION_BYTES);
    const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let sector = 0; sector < bytes.length; sector += SECTOR_BYTES) {
      const randomBytes =
        SECTOR_BYTES * (1 - this.percents[Math.floor(sector / SECTION_BYTES)] / 100);
      for (let at = 0; at < randomBytes; at += 4) words.setInt32(sector + at, random.int32(), true);
    }
    return new ContentPool(bytes, "synthetic", []);
  }

  /** Deals out a job's section. */
  cursorFor({ compressPercent }: JobSpec): (bytes: number) => number {
    const start = this.percents.indexOf(compressPercent ?? 0) * SECTION_BYTES;
    let position = 0;
    return (bytes) => {
      if (position + bytes > SECTION_BYTES) position = 0;
      return start + (position += bytes) - bytes;
    };
  }
}
