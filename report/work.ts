// Counts of the drive's work can be compared only for each byte, if the runs did different amounts.
import { GiB } from "../sim/units";
import type { Report } from "./report";

/** Amounts this close are the same work. */
const MOST_DIFFERENCE = 0.01;

type Figure = (report: Report) => number;

const bytesWritten: Figure = ({ host }) => host.bytesWritten;
export const bytesMoved: Figure = ({ host }) => host.bytesRead + host.bytesWritten;

export function isWorkUnequal(runs: readonly Report[], work = bytesWritten): boolean {
  const amounts = runs.map(work);
  return Math.max(...amounts) > (1 + MOST_DIFFERENCE) * Math.min(...amounts);
}

/** For each GiB of the work, or else as it is. */
export function perWork(figure: Figure, isUnequal: boolean, work = bytesWritten): Figure {
  return isUnequal
    ? (report) => (work(report) === 0 ? 0 : (figure(report) * GiB) / work(report))
    : figure;
}
