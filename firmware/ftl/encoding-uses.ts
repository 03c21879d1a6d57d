import { ENCODINGS } from "./stored-chunk";

/** Counts who needs each encoding: chunks in the map, chunks on their way there, and classes. */
export class EncodingUses {
  onUnused: (encoding: number) => void = () => {};
  private readonly counts = new Int32Array(ENCODINGS);

  isUsed(encoding: number): boolean {
    return this.counts[encoding] > 0;
  }

  retain(encoding: number): void {
    this.counts[encoding]++;
  }

  release(encoding: number): void {
    if (--this.counts[encoding] === 0) this.onUnused(encoding);
  }
}
