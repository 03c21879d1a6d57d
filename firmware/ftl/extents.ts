// An extent is several chunks of one aligned run of addresses, compressed and stored as one. It is
// named by its first chunk, and its members are a set of bits counted from there.

/** The members of a stored chunk that is no extent. */
export const LONE = 1;

export function countMembers(members: number): number {
  let count = 0;
  for (let left = members; left !== 0; left &= left - 1) count++;
  return count;
}

/** How far the first of them lies from where the bits are counted. */
export function firstMember(members: number): number {
  return 31 - Math.clz32(members & -members);
}

/** How many members come before the one at that distance. */
export function membersBefore(members: number, distance: number): number {
  return countMembers(members & ((1 << distance) - 1));
}

export function forEachMember(
  { chunk, members }: { readonly chunk: number; readonly members: number },
  visit: (chunk: number) => void,
): void {
  for (let left = members; left !== 0; left &= left - 1) visit(chunk + firstMember(left));
}
