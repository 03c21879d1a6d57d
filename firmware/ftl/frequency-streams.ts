import type { StreamPolicy } from "./stream-policy";

export const INFERRED_STREAMS = 3;
export const HEAT_BYTES_PER_CHUNK = 8;
/** A chunk that is rewritten at the drive's mean rate settles at a heat of about 2. */
const COLD_HEAT = 3;
const HEAT_RATIO_PER_STREAM = 6;

/** A chunk's heat is the count of its writes, fading as the drive is overwritten. Hotter chunks go to higher streams. */
export function frequencyStreams(count: number): StreamPolicy {
  let table: { heats: Float32Array; sequences: Uint32Array } | undefined;
  return {
    name: "frequency",
    cycles: 80,
    count,
    streamOf({ chunk, driveChunks, sequence }) {
      const { heats, sequences } = (table ??= {
        heats: new Float32Array(driveChunks),
        sequences: new Uint32Array(driveChunks),
      });
      const heat = (heats[chunk] =
        1 + heats[chunk] * Math.exp(-((sequence - sequences[chunk]) >>> 0) / driveChunks));
      sequences[chunk] = sequence;
      return heat < COLD_HEAT
        ? 0
        : Math.min(
            count - 1,
            1 + Math.floor(Math.log(heat / COLD_HEAT) / Math.log(HEAT_RATIO_PER_STREAM)),
          );
    },
  };
}
