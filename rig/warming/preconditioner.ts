import { UNMAPPED } from "../../firmware/ftl/chunk-map";
import { UNTAGGED } from "../../firmware/ftl/stream-policy";
import { type ChunkRange, chunksIn, without } from "../../firmware/warming/chunk-ranges";
import { Warmer } from "../../firmware/warming/warmer";
import type { MarkRead } from "../../host/workloads/workload";
import type { Precondition } from "../../report/report";
import { asSmallInteger } from "../../sim/numbers";
import { Random } from "../../sim/random";
import type { Steps } from "../../sim/steps";
import { GiB, MiB } from "../../sim/units";
import type { Drive } from "../drive";
import type { Share } from "../tagging";
import type { Tenant } from "../tenants";
import { ChunkSet } from "./chunk-set";
import { inOrder, type Pass, type Passes, steadyPasses } from "./steady-writes";

const BYTES_PER_STEP = 8 * MiB;
/** Real writes take a few seconds at most for less. */
const LEAST_LAID_BYTES = 8 * GiB;
const LEAST_LAID_RUN_CHUNKS = 1024;

type Filler = Share &
  Partial<Pick<Tenant, "content" | "verifier">> & {
    readonly plan: Pick<Tenant["plan"], "contentAt">;
  };

/** Puts data on flash before the run, untimed. */
export class Preconditioner {
  /** A workload will read beyond what is filled. */
  readsBeyondFill = false;
  private readonly warmer: Warmer;
  private readonly fillShare: number;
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
  ) {
    const fillShare = (this.fillShare = mode === "touched" ? 1 : drive.settings["host.fill"]);
    const { layout } = drive.firmware.ftl.parts;
    this.warmer = new Warmer(drive.firmware.ftl, drive.firmware.compressor);
    this.chunkBytes = layout.chunkBytes;
    this.chunks = asSmallInteger(Math.max(1, Math.floor(layout.hostChunks * fillShare)));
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
            this.write(chunk);
            chunk = nextChunk();
          }
        });
        yield writtenChunks / plannedChunks;
      }
    }
    const { map, layout } = this.drive.firmware.ftl.parts;
    if (writtenChunks === 0 && map.laid === undefined) return;
    // A checkpoint would spell out the whole map, and only a drive with content has its power cut.
    this.warmer.finish(layout.hasContent || !this.wantsFormula(layout.hostChunks));
    this.drive.checkBooks();
  }

  private plan(seed: number): Passes {
    const { mode } = this;
    if (mode === "none") return { passes: [], plannedChunks: 0 };
    if (mode === "touched") return this.planTouched();
    const random = mode === "steady" ? new Random(seed, "precondition") : undefined;
    const ranges = this.tenants.flatMap((_, tenant) => {
      const isLast = tenant === this.tenants.length - 1;
      const firstNth = tenant * this.filledPerTenant;
      const chunks = Math.min(this.chunks - firstNth, isLast ? Infinity : this.filledPerTenant);
      return this.byTenant(tenant * this.tenantChunks, tenant * this.tenantChunks + chunks);
    });
    const laid = this.lay(ranges, random);
    const rest = random !== undefined && laid.length === 0 ? [] : without(ranges, laid);
    const filling = rest.map(({ firstChunk, endChunk }) => inOrder(endChunk, firstChunk));
    if (random === undefined) return { passes: filling, plannedChunks: chunksIn(rest) };
    const steady = steadyPasses(this.drive, this.chunks, random, laid.length > 0);
    const filledOnly =
      (nextNth: Pass): Pass =>
      () => {
        const nth = nextNth();
        return nth < 0 ? nth : this.nthFilled(nth);
      };
    return {
      passes: [
        ...filling,
        ...(this.fillShare === 1 ? steady.passes : steady.passes.map(filledOnly)),
      ],
      plannedChunks: chunksIn(rest) + steady.plannedChunks,
    };
  }

  private planTouched(): Passes {
    const { touched } = this;
    const runs = touched.runs(LEAST_LAID_RUN_CHUNKS).flatMap((run) => this.byTenant(...run));
    for (const { firstChunk, endChunk } of this.lay(runs))
      touched.removeRange(firstChunk, endChunk);
    let last = -1;
    const { map } = this.drive.firmware.ftl.parts;
    const marked = (): number => {
      // What an image holds already stays.
      do last = touched.nextFrom(last + 1);
      while (last >= 0 && (map.pageOf(last) !== UNMAPPED || map.isLost(last)));
      return last;
    };
    return { passes: [marked], plannedChunks: touched.size };
  }

  private lay(ranges: readonly ChunkRange[], random?: Random): ChunkRange[] {
    const { placement } = this.drive.firmware.ftl;
    // Lanes that take turns all open their groups together, and no formula tells where in that cycle writes would stop.
    const isInStep = random !== undefined && !placement.isStatic && placement.lanes.length > 1;
    if (isInStep && this.drive.settings["host.warming"] === "auto") return [];
    return this.wantsFormula(chunksIn(ranges)) ? this.warmer.lay(ranges, random) : [];
  }

  private wantsFormula(chunks: number): boolean {
    const way = this.drive.settings["host.warming"];
    return way === "auto" ? chunks * this.chunkBytes > LEAST_LAID_BYTES : way === "formula";
  }

  private byTenant(fromChunk: number, toChunk: number): ChunkRange[] {
    const { tenants, tenantChunks } = this;
    const ranges: ChunkRange[] = [];
    for (let firstChunk = fromChunk; firstChunk < toChunk;) {
      const tenant = Math.min(Math.floor(firstChunk / tenantChunks), tenants.length - 1);
      const endChunk = asSmallInteger(
        tenant === tenants.length - 1 ? toChunk : Math.min(toChunk, (tenant + 1) * tenantChunks),
      );
      ranges.push({ firstChunk, endChunk, stream: tenants[tenant].stream ?? 0 });
      firstChunk = endChunk;
    }
    return ranges;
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
