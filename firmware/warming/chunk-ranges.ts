import { sumOf } from "../../ml/statistics";

export interface ChunkRange {
  readonly firstChunk: number;
  readonly endChunk: number;
  readonly stream: number;
}

export function chunksIn(ranges: readonly ChunkRange[]): number {
  return sumOf(ranges.map(({ firstChunk, endChunk }) => endChunk - firstChunk));
}

/** The first that many chunks. */
export function headOf(ranges: readonly ChunkRange[], chunks: number): ChunkRange[] {
  let left = chunks;
  return ranges.flatMap((range) => {
    const taken = Math.min(left, range.endChunk - range.firstChunk);
    left -= taken;
    return taken <= 0 ? [] : [{ ...range, endChunk: (range.firstChunk + taken) | 0 }];
  });
}

/** Each of the ranges holds at most one of the parts. */
export function without(ranges: readonly ChunkRange[], parts: readonly ChunkRange[]): ChunkRange[] {
  return ranges
    .flatMap((range) => {
      const part = parts.find(
        ({ firstChunk }) => firstChunk >= range.firstChunk && firstChunk < range.endChunk,
      );
      if (part === undefined) return [range];
      return [
        { ...range, endChunk: part.firstChunk },
        { ...range, firstChunk: part.endChunk },
      ];
    })
    .filter(({ firstChunk, endChunk }) => firstChunk < endChunk);
}
