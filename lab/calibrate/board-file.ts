import { schemas, type Settings, wholeSchema } from "../../rig/schema";
import { isBoardDefault } from "../../rig/settings/configure";
import { agreementLines } from "./page";
import { changesOf } from "./trials";
import type { Agreement, BoardValue } from "./types";

/** Drives are sold in decimal sizes. */
function textOf(key: keyof Settings, board: Settings): string {
  const value = board[key];
  const isDecimal = key === "capacity" && typeof value === "number" && value % 1e9 === 0;
  return isDecimal ? `${value / 1e9}GB` : String(wholeSchema[key].format(value));
}

/** What differs from nandlab's defaults, and whatever else was given or determined. */
export function boardValuesOf(
  board: Settings,
  given: ReadonlySet<string>,
  determined: ReadonlySet<string>,
): BoardValue[] {
  const changes = changesOf(board);
  return Object.keys(wholeSchema)
    .filter((key) => key in schemas.board || isBoardDefault(key))
    .filter((key) => key in changes || given.has(key) || determined.has(key))
    .map((name) => ({
      name,
      value: textOf(name as keyof Settings, board),
      origin: given.has(name) ? "given" : determined.has(name) ? "fitted" : "not determined",
    }));
}

export function renderBoardFile(
  values: readonly BoardValue[],
  agreement: readonly Agreement[],
): string {
  const rows = values.map(
    ({ name, value }) => `${name}: ${/^[\w./-]+$/.test(value) ? value : JSON.stringify(value)}`,
  );
  const width = Math.max(...rows.map((row) => row.length));
  const origins = {
    given: "given",
    fitted: "fitted",
    "not determined": "not determined by the data",
  };
  return [
    "# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.",
    ...agreementLines(agreement).map((line) => `# ${line}`),
    "format: 1",
    ...rows.map((row, index) => `${row.padEnd(width)} # ${origins[values[index].origin]}`),
    "",
  ].join("\n");
}
