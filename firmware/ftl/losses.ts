import type { FtlParts } from "./parts";
import { RecordKind } from "./system/records";

/** From now on, reading the chunk is an error, until it is written whole or trimmed. */
export function loseChunk({ map, journal, sequences, counters }: FtlParts, chunk: number): void {
  if (map.isLost(chunk)) return;
  journal.append([RecordKind.lost, chunk, 0, sequences.last]);
  map.markLost(chunk);
  counters.totals.chunksLost++;
}

/** The pages' labels are gone with them, so the whole map is searched for what they held. */
export function loseChunksIn(parts: FtlParts, pages: ReadonlySet<number>): void {
  const { map, layout, board } = parts;
  map.forEachMapped((chunk) => {
    const firstPage = map.pageOf(chunk);
    const lastPage =
      firstPage + ((map.offsetOf(chunk) + map.storedBytesOf(chunk) - 1) >> layout.pageShift);
    for (let page = firstPage; page <= lastPage; page++)
      if (pages.has(page)) return loseChunk(parts, chunk);
  });
  board.cores.job("errors").run(board.clock.nowNs, layout.chunks);
}
