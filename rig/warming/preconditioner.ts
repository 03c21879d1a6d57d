import { UNMAPPED } from "../../firmware/ftl/chunk-map";
import { UNTAGGED } from "../../firmware/ftl/stream-policy";
import { Warmer } from "../../firmware/warmer";
import type { MarkRead } from "../../host/workloads/workload";
import type { Precondition } from "../../report/report";
import { asSmallInteger } from "../../sim/numbers";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { MiB } from "../../sim/units";
import type { Drive } from "../drive";
import type { Share, Tenant } from "../tenants";
import { ChunkSet } from "./chunk-set";
import { inOrder, type Pass, steadyPasses } from "./steady-writes";

const BYTES_PER_STEP = 8 * MiB;

type Filler = Share &
  Partial<Pick<Tenant, "content" | "verifier">> & {
    readonly plan: Pick<Tenant["plan"], "contentAt">;
  };

/** Puts data on flash before the run, untimed. */
export class Preconditioner {
  /** A workload will read beyond what is filled. */
  readsBeyondFill = false;
  private readonly warmer: Warmer;
  private readonly chunkBytes: number;
  private readonly chunks: number;
  private readonly chunksPerStep: number;
  private readonly plain: Buffer;
  private readonly touched: ChunkSet;
  /** Of each tenant but the last, and how many of them are filled. */
  private readonly tenantChunks: number;
  private readonly filledPerTenant: number;

  constructor(
    private readonly drive: Drive,
    private readonly tenants: readonly Filler[],
    private readonly mode: Precondition,
    private readonly fillShare = 1,
  ) {
    const { layout } = drive.firmware.ftl.parts;
    this.warmer = new Warmer(drive.firmware.ftl, drive.firmware.compressor);
    this.chunkBytes = layout.chunkBytes;
    this.chunks = asSmallInteger(
      Math.max(1, Math.floor(layout.hostChunks * (mode === "touched" ? 1 : fillShare))),
    );
    this.tenantChunks = asSmallInteger(Math.ceil(tenants[0].capacityBytes / layout.chunkBytes));
    this.filledPerTenant = asSmallInteger(Math.ceil(this.tenantChunks * fillShare));
    this.chunksPerStep = BYTES_PER_STEP / layout.chunkBytes;
    this.plain = layout.allocate(layout.chunkBytes);
    this.touched = new ChunkSet(mode === "touched" ? this.chunks : 0);
  }

  /** What it will write, at the least. */
  get bytes(): number {
    if (this.mode === "steady") return this.drive.board.geometry.rawBytes;
    return (this.mode === "fill" ? this.chunks : this.touched.size) * this.chunkBytes;
  }

  /** Takes the reads of a tenant's survey, and folds them as its port will. */
  markerFor({ startBytes, capacityBytes }: Tenant): MarkRead {
    if (this.mode !== "touched") {
      const filledBytes =
        this.mode === "none" || this.fillShare === 1
          ? Infinity
          : this.filledPerTenant * this.chunkBytes;
      return (offsetBytes, bytes) =>
        void (this.readsBeyondFill ||= (offsetBytes % capacityBytes) + bytes > filledBytes);
    }
    const { touched, chunkBytes } = this;
    const mark = (fromByte: number, toByte: number): void =>
      touched.addRange(
        ((startBytes + fromByte) / chunkBytes) | 0,
        Math.ceil((startBytes + toByte) / chunkBytes) | 0,
      );
    return (offsetBytes, bytes) => {
      const fromByte = offsetBytes < capacityBytes ? offsetBytes : offsetBytes % capacityBytes;
      const pastEndBytes = fromByte + bytes - capacityBytes;
      mark(fromByte, Math.min(fromByte + bytes, capacityBytes));
      if (pastEndBytes > 0) mark(0, Math.min(pastEndBytes, capacityBytes));
    };
  }

  *run(seed: number): Steps {
    const { passes, plannedChunks } = this.plan(seed);
    let writtenChunks = 0;
    for (const nextChunk of passes) {
      for (let chunk = nextChunk(); chunk >= 0;) {
        this.drive.firmware.ftl.untimed(() => {
          for (let left = this.chunksPerStep; left > 0 && chunk >= 0; left--, writtenChunks++) {
            this.write(
              this.mode === "touched" || this.fillShare === 1 ? chunk : this.nthFilled(chunk),
            );
            chunk = nextChunk();
          }
        });
        yield writtenChunks / plannedChunks;
      }
    }
    if (writtenChunks === 0) return;
    this.warmer.finish();
    this.drive.checkBooks();
  }

  private plan(seed: number): { passes: Pass[]; plannedChunks: number } {
    const { mode, chunks, touched } = this;
    if (mode === "steady")
      return steadyPasses(this.drive, chunks, new Random(seed, "precondition"));
    if (mode === "fill") return { passes: [inOrder(chunks)], plannedChunks: chunks };
    let last = -1;
    const { map } = this.drive.firmware.ftl.parts;
    const marked = (): number => {
      // What an image holds already stays.
      do last = touched.nextFrom(last + 1);
      while (last >= 0 && (map.pageOf(last) !== UNMAPPED || map.isLost(last)));
      return last;
    };
    return { passes: mode === "none" ? [] : [marked], plannedChunks: touched.size };
  }

  private nthFilled(nth: number): number {
    const tenant = Math.min((nth / this.filledPerTenant) | 0, this.tenants.length - 1);
    return tenant * this.tenantChunks + nth - tenant * this.filledPerTenant;
  }

  private write(chunk: number): void {
    const { tenants } = this;
    const tenant =
      tenants[
        Math.min(
          Math.floor((chunk * this.chunkBytes) / tenants[0].capacityBytes),
          tenants.length - 1,
        )
      ];
    if (this.plain.length > 0) this.drawContent(chunk, tenant);
    this.warmer.write(chunk, this.plain, tenant.stream ?? UNTAGGED);
  }

  private drawContent(chunk: number, { content, verifier, startBytes, plan }: Filler): void {
    const { chunkBytes } = this;
    if (content === undefined) return;
    const offsetBytes = chunk * chunkBytes - startBytes;
    const poolOffset = plan.contentAt?.(offsetBytes) ?? content.take(offsetBytes, chunkBytes);
    content.pool.copyTo(this.plain, 0, poolOffset, chunkBytes);
    verifier?.assume(offsetBytes, chunkBytes, poolOffset);
  }
}
