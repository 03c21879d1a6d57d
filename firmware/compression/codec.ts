import type { BoardSettings } from "../../boards/settings";

export interface Codec {
  readonly name: string;
  /** 1 to 7. It is stored with every chunk, so it can never be reassigned. */
  readonly id: number;
  compressCyclesPerByte(board: BoardSettings): number;
  decompressCyclesPerByte(board: BoardSettings): number;
  compress(plain: Buffer): Uint8Array;
  /** Fills `plain` exactly. Damaged input may throw or give wrong bytes: checksums decide. */
  decompress(compressed: Buffer, plain: Buffer): void;
}
