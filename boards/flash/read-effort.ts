/** What a read does beyond sensing a page once and decoding it hard. */
export interface ReadEffort {
  /** Times that the array is read. */
  readonly senses: number;
  /** Extra levels, around the read level, that tell the decoder how sure each bit is. */
  readonly softLevels: number;
  /** Sweeps for the best level, and reads there. */
  readonly calibrates: boolean;
  /** Reads the word lines on either side, and allows for their interference. */
  readonly usesNeighbours: boolean;
}

/** A soft decode runs about this many times as long as a hard one. An estimate. */
const SOFT_DECODE_FACTOR = 4;

export function decodeFactorOf(effort: ReadEffort): number {
  return effort.softLevels > 0 ? SOFT_DECODE_FACTOR : 1;
}

/** A sweep counts cells on the die, and sends only its last sense. */
export function transfersOf(effort: ReadEffort): number {
  return effort.calibrates ? 1 : effort.senses;
}
