export interface ByteRange {
  readonly offsetBytes: number;
  readonly bytes: number;
}

interface Claim extends ByteRange {
  readonly isExclusive: boolean;
  readonly onGranted: (release: () => void) => void;
  readonly waiters: Claim[];
}

function conflict(a: Claim, b: Claim): boolean {
  return (
    (a.isExclusive || b.isExclusive) &&
    a.offsetBytes < b.offsetBytes + b.bytes &&
    b.offsetBytes < a.offsetBytes + a.bytes
  );
}

/** Claims that overlap are granted in order of arrival, unless both are shared. */
export class RangeLocks {
  /** Granted or waiting, oldest first. */
  private readonly claims = new Set<Claim>();
  private exclusiveClaims = 0;

  claim(
    { offsetBytes, bytes }: ByteRange,
    isExclusive: boolean,
    onGranted: Claim["onGranted"],
  ): void {
    const claim = { offsetBytes, bytes, isExclusive, onGranted, waiters: [] };
    this.claims.add(claim);
    if (isExclusive) this.exclusiveClaims++;
    this.grantOrPark(claim);
  }

  private grantOrPark(claim: Claim): void {
    const blocker = this.exclusiveClaims === 0 ? undefined : this.latestBlockerOf(claim);
    if (blocker === undefined) claim.onGranted(() => this.release(claim));
    else blocker.waiters.push(claim);
  }

  /** The latest, so that a line for one block wakes one claim at a time. */
  private latestBlockerOf(claim: Claim): Claim | undefined {
    let blocker;
    for (const earlier of this.claims) {
      if (earlier === claim) break;
      if (conflict(earlier, claim)) blocker = earlier;
    }
    return blocker;
  }

  private release(claim: Claim): void {
    this.claims.delete(claim);
    if (claim.isExclusive) this.exclusiveClaims--;
    for (const waiter of claim.waiters) this.grantOrPark(waiter);
  }
}
