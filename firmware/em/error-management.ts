import type { FlashOp } from "../../boards/flash/operation";
import type { ErrorHandler, FtlParts, RowWatcher } from "../ftl/parts";
import { ParityWriter } from "./parity-writer";
import { ErrorPipeline } from "./pipeline";
import type { OpenStripe } from "./stripes";

/** The read-retry pipeline and parity, as the FTL takes them. */
export class ErrorManagement implements ErrorHandler {
  /** Only for flash that errs. */
  pipeline: ErrorPipeline | undefined = undefined;
  /** By `stripeKey`, those whose parity is in DRAM. Undefined without parity. */
  private stripes: Map<number, OpenStripe> | undefined = undefined;

  get dramBytes(): number {
    return this.pipeline?.blocks.dramBytes ?? 0;
  }

  attach(parts: FtlParts, refresh: (group: number) => void): void {
    if (parts.layout.members.parityCount > 0) this.stripes = new Map();
    if (parts.board.settings["flash.errors"] !== "on") return;
    parts.scheduler.readHandler = this.pipeline = new ErrorPipeline(parts, this.stripes);
    this.pipeline.blocks.onRefreshDue = refresh;
  }

  watchRows(parts: FtlParts, submit: (ops: readonly FlashOp[]) => void): RowWatcher | undefined {
    return this.stripes && new ParityWriter(parts, this.stripes, submit);
  }
}
