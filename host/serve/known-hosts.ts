import { crc32 } from "node:zlib";

export const MOST_KNOWN_HOSTS = 100;

/** The hosts that have looked at the drive's namespace and not shut down since, so may come back with I/O for it. */
export class KnownHosts {
  /** `checksums` are of their names, oldest first. `keep` is given them whenever they change. */
  constructor(
    private checksums: readonly number[],
    private readonly keep: (checksums: readonly number[]) => void,
  ) {}

  has(hostNqn: string): boolean {
    return this.checksums.includes(crc32(hostNqn));
  }

  add(hostNqn: string): void {
    if (this.has(hostNqn)) return;
    this.keep((this.checksums = [...this.checksums, crc32(hostNqn)].slice(-MOST_KNOWN_HOSTS)));
  }

  delete(hostNqn: string): void {
    if (!this.has(hostNqn)) return;
    this.keep((this.checksums = this.checksums.filter((one) => one !== crc32(hostNqn))));
  }
}
