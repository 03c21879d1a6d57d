export const NOT_LAID = -1;

/**
 * Chunks that warming has put on flash by formula, so that no table has to list them. It tells where
 * each began, and never changes. A slot is a chunk's room, numbered through the groups.
 */
export interface LaidData {
  /** Or NOT_LAID. */
  slotOf(chunk: number): number;
  /** The first laid chunk from this one on, or Infinity. */
  firstFrom(chunk: number): number;
  /** 0 for a group that was not laid. */
  validChunksOf(group: number): number;
  nthValidSlot(group: number, nth: number): number;
}
