import { appendFileSync, writeFileSync } from "node:fs";
import { Random } from "../sim/random";
import { GiB, KiB, SECTOR_BYTES } from "../sim/units";

/** Synthetic: uniformly random 8 KiB requests over 12 GiB, 70% reads, one every 50 µs. */
export function writeTrace(path: string, requests: number): void {
  const random = new Random(1, "bench");
  const sectors = (8 * KiB) / SECTOR_BYTES;
  writeFileSync(path, "");
  for (let written = 0; written < requests;) {
    const rows = Array.from({ length: Math.min(100_000, requests - written) }, () => {
      const sector = random.below((12 * GiB) / (8 * KiB)) * sectors;
      return `${++written * 50_000} 0 ${sector} ${sectors} ${random.fraction() < 0.7 ? 1 : 0}\n`;
    });
    appendFileSync(path, rows.join(""));
  }
}
