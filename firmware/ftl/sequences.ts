import { DOUBLE_ZERO } from "../../sim/numbers";

/** Numbers every new version of a chunk, and can tell when all those so far are on flash. */
export class Sequences {
  last = DOUBLE_ZERO;
  private unpacked = 0;
  private unlanded = 0;
  private watch:
    | { last: number; unpacked: number; unlanded: number; onPacked(): void; onLanded(): void }
    | undefined = undefined;

  /** The version must then be stored. An extent has one number, and uses up one for each chunk. */
  next(chunks = 1): number {
    this.unpacked++;
    this.unlanded++;
    return (this.last += chunks);
  }

  packed(sequence: number): void {
    const { watch } = this;
    this.unpacked--;
    if (watch !== undefined && sequence <= watch.last && --watch.unpacked === 0) watch.onPacked();
  }

  /** It is on flash, and in the map if it ever will be. */
  landed(sequence: number): void {
    const { watch } = this;
    this.unlanded--;
    if (watch === undefined || sequence > watch.last || --watch.unlanded > 0) return;
    this.watch = undefined;
    watch.onLanded();
  }

  /** One caller at a time. `onPacked` should see to the part-filled pages. */
  awaitAll(onPacked: () => void, onLanded: () => void): void {
    const { last, unpacked, unlanded } = this;
    if (unlanded === 0) return onLanded();
    this.watch = { last, unpacked, unlanded, onPacked, onLanded };
    if (unpacked === 0) onPacked();
  }
}
