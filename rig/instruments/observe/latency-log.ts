import { PART_NAMES } from "../../../boards/probe/trail";
import type { FinishedRequest } from "../../../host/driver/block-port";
import { csvCell } from "../../../report/csv";
import { WholeFile } from "../../../report/whole-file";
import { type MeasuredRequest, OP_NAMES } from "./measured-request";

const COLUMNS = ["arrivalNs", "op", "offsetBytes", "bytes", "tenant", "status", "latencyNs"];
const BATCH_CHARACTERS = 1 << 16;

/** A CSV row for each request, in the order of completion. */
export class LatencyLog {
  private readonly file: WholeFile;
  private readonly tenantCells: readonly string[];
  private batch = `${[...COLUMNS, ...PART_NAMES.map((name) => `${name}Ns`)].join()}\n`;

  constructor(
    path: string,
    tenantNames: readonly string[],
    private readonly startNs: number,
  ) {
    this.file = new WholeFile(path);
    this.tenantCells = tenantNames.map(csvCell);
  }

  add({ request, tenant, latencyNs, partsNs }: MeasuredRequest): void {
    const { arrivalNs, op, wantedOffsetBytes, wantedBytes, hasFailed } = request as FinishedRequest;
    let row =
      `${Math.round(arrivalNs - this.startNs)},${OP_NAMES[op as 0]},${wantedOffsetBytes},${wantedBytes},` +
      `${this.tenantCells[tenant]},${hasFailed ? "failed" : "ok"},${Math.round(latencyNs)}`;
    // Rounding the running sum keeps the parts from drifting off the whole.
    for (let part = 0, sumNs = 0, writtenNs = 0; part < partsNs.length; part++) {
      sumNs += partsNs[part];
      row += `,${Math.round(sumNs) - writtenNs}`;
      writtenNs = Math.round(sumNs);
    }
    this.batch += `${row}\n`;
    if (this.batch.length >= BATCH_CHARACTERS) this.drain();
  }

  commit(): void {
    this.drain();
    this.file.commit();
  }

  discard(): void {
    this.file.discard();
  }

  private drain(): void {
    this.file.write(this.batch);
    this.batch = "";
  }
}
