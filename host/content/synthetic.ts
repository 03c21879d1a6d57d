import { Random } from "../../sim/random";
import { KiB, MiB, roundUp } from "../../sim/units";
import { ContentPool, FILE_BLOCK_BYTES, type SourceFile } from "./content-pool";

const POOL_BYTES = 8 * MiB;
const VOCABULARY_WORDS = 2000;
const LETTERS = "eeeeeeetttttaaaaooooiiiinnnnsssshhhrrrddllcumwfgypbvk";

class Writer {
  private readonly words: string[];

  constructor(private readonly random: Random) {
    this.words = Array.from({ length: VOCABULARY_WORDS }, () => {
      const letters = Array.from({ length: 2 + random.below(8) }, () =>
        random.below(LETTERS.length),
      );
      return letters.map((letter) => LETTERS[letter]).join("");
    });
  }

  prose(file: Buffer): void {
    this.fill(file, () => `${Array.from({ length: 12 }, () => this.word()).join(" ")}.\n`);
  }

  records(file: Buffer): void {
    const [first, second] = [this.word(), this.word()];
    let id = this.random.below(1e6);
    this.fill(file, () => {
      const amount = this.random.below(1e4);
      return `{"id": ${id++}, "${first}": "${this.word()}", "${second}": ${amount}, "valid": true}\n`;
    });
  }

  /** Fixed-width rows of mostly small numbers, as in a table or an executable. */
  table(file: Buffer): void {
    const tag = this.random.int32();
    for (let at = 0; at + 32 <= file.length; at += 32) {
      file.writeInt32LE(tag, at);
      file.writeInt32LE(at >> 5, at + 8);
      file.writeInt32LE(this.random.int32() >>> 20, at + 16);
    }
  }

  /** As in media and archives. */
  noise(file: Buffer): void {
    for (let at = 0; at + 4 <= file.length; at += 4) file.writeInt32LE(this.random.int32(), at);
  }

  /** A few words are common, and most are rare. */
  private word(): string {
    return this.words[Math.floor(VOCABULARY_WORDS ** this.random.fraction()) - 1];
  }

  private fill(file: Buffer, nextLine: () => string): void {
    for (let at = 0; at < file.length;) at += file.write(nextLine(), at, "latin1");
  }
}

/** Made-up files of 2 to 128 KiB: prose, records, tables and noise in equal shares. */
export function synthesizeContent(seed: number): ContentPool {
  const random = new Random(seed, "content");
  const writer = new Writer(random);
  const kinds = ["prose", "records", "table", "noise"] as const;
  const pool = Buffer.alloc(POOL_BYTES);
  const files: SourceFile[] = [];
  for (let offset = 0, file = 0; offset < pool.length; file++) {
    const bytes = Math.floor(2 * KiB * 64 ** random.fraction());
    writer[kinds[file % kinds.length]](pool.subarray(offset, offset + bytes));
    files.push({
      offsetBytes: offset,
      paddedBytes: Math.min(roundUp(bytes, FILE_BLOCK_BYTES), pool.length - offset),
    });
    offset += roundUp(bytes, FILE_BLOCK_BYTES);
  }
  return new ContentPool(pool, "synthetic", files);
}
