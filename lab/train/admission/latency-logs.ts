import { statSync } from "node:fs";
import { emptyLog, type IoLog } from "../../../host/admission/read-log";
import { builtInWorkloads } from "../../../host/catalog/built-in";
import { openWorkload } from "../../../host/catalog/open-workload";
import { filesNamed, holdsBlktrace } from "../../../host/catalog/workload-files";
import { CsvRows } from "../../../host/files/csv-rows";
import type { HostSettings } from "../../../host/settings";
import { InputError, quote } from "../../../sim/errors";
import type { Steps } from "../../../sim/steps";
import { NS_PER_MS, NS_PER_US } from "../../../sim/units";

interface LogFormat {
  /** Fields: when it was submitted, its latency, its bytes, and what it was. */
  readonly fields: readonly number[];
  /** Above the header. */
  readonly titleRows: number;
  readonly timeUnitNs: number;
  readonly latencyUnitNs: number;
  /** How a read and a write are spelled. */
  readonly ops: readonly string[];
}

const REPLAYED: LogFormat = {
  fields: [5, 1, 3, 2],
  titleRows: 0,
  timeUnitNs: NS_PER_MS,
  latencyUnitNs: NS_PER_US,
  ops: ["1", "0"],
};
const OWN_COLUMNS = ["arrivalns", "latencyns", "bytes", "op"];
const MOST_TITLE_ROWS = 10;

/** Undefined for a workload that has no latencies in it. */
export function logFormatOf(path: string, settings: HostSettings): LogFormat | undefined {
  if (
    Object.hasOwn(builtInWorkloads, path) ||
    statSync(path, { throwIfNoEntry: false })?.isFile() !== true ||
    holdsBlktrace(filesNamed(path)[0])
  )
    return undefined;
  const rows = new CsvRows(path);
  for (let titleRows = 0; titleRows <= MOST_TITLE_ROWS && rows.next(); titleRows++) {
    const names = Array.from({ length: rows.fieldCount }, (_, field) =>
      rows
        .text(field)
        .toLowerCase()
        .replace(/[^a-z]/g, ""),
    );
    const fields = OWN_COLUMNS.map((name) => names.indexOf(name));
    if (!fields.includes(-1))
      return { fields, titleRows, timeUnitNs: 1, latencyUnitNs: 1, ops: ["read", "write"] };
  }
  return openWorkload(path, settings).format === "replayed" ? REPLAYED : undefined;
}

/** From a replay on a real drive, or from `--latency-log`. */
export function* readLatencyLog(
  path: string,
  { fields, titleRows, timeUnitNs, latencyUnitNs, ops }: LogFormat,
): Steps<IoLog> {
  const rows = new CsvRows(path);
  const log = emptyLog();
  const numberAt = (field: number): number => {
    const value = field < rows.fieldCount ? rows.number(field) : NaN;
    if (value >= 0) return value;
    const fault =
      field < rows.fieldCount
        ? `${quote(rows.text(field))} is not a number, zero or more`
        : "it has too few fields";
    throw new InputError(`${rows.place}: ${fault}. Correct or remove the line.`);
  };
  for (let row = 0; row < titleRows; row++) rows.next();
  for (let isFirst = true; rows.next(); isFirst = false) {
    if (isFirst && fields.every((field) => Number.isNaN(rows.number(field)))) continue;
    const [submit, latency, bytes] = fields.slice(0, 3).map(numberAt);
    const op = rows.text(fields[3]).toLowerCase();
    if (op === "trim" || op === "flush" || bytes === 0) continue;
    if (!ops.includes(op))
      throw new InputError(
        `${rows.place}: ${quote(op)} is neither ${ops.join(" nor ")}. Correct or remove the line.`,
      );
    log.submitsNs.push(submit * timeUnitNs);
    log.latenciesNs.push(latency * latencyUnitNs);
    log.bytes.push(bytes);
    if (log.areReads.push(op === ops[0]) % 8192 === 0) yield rows.shareRead;
  }
  const order = [...log.submitsNs.keys()].sort((a, b) => log.submitsNs[a] - log.submitsNs[b]);
  const inOrder = <Value>(values: Value[]): Value[] => order.map((row) => values[row]);
  return {
    submitsNs: inOrder(log.submitsNs),
    latenciesNs: inOrder(log.latenciesNs),
    bytes: inOrder(log.bytes),
    areReads: inOrder(log.areReads),
  };
}
