import type { FtlParts } from "./parts";

/** Works the books out again from the map and the board, and lists where they differ. */
export function auditFtl(
  { ledger, map, counters, board }: FtlParts,
  programsAtBoot: number,
): string[] {
  const faults: string[] = [];

  const mappedBytes = map.mappedBytes();
  const group = mappedBytes.findIndex((bytes, index) => bytes !== ledger.validBytes[index]);
  if (group >= 0) {
    faults.push(
      `block group ${group} counts ${ledger.validBytes[group]} valid bytes and the map ${mappedBytes[group]}`,
    );
  }

  const causedPrograms = counters.programsByCause.reduce((sum, count) => sum + count, 0);
  const programs = board.cells.totals.programs - programsAtBoot;
  if (causedPrograms !== programs) {
    faults.push(`the flash took ${programs} programs and ${causedPrograms} have a cause`);
  }
  return faults;
}
