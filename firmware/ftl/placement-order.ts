import type { Geometry } from "../../boards/flash/geometry";

function permutations(letters: string): string[] {
  if (letters.length === 1) return [letters];
  return [...letters].flatMap((first) =>
    permutations(letters.replace(first, "")).map((rest) => first + rest),
  );
}

export const PLACEMENT_ORDERS: readonly string[] = permutations("CWDP");

/** Every plane's number, with the order's first letter varying fastest. */
function planesInOrder(geometry: Geometry, order: string): number[] {
  const sizes: Record<string, number> = {
    C: geometry.channels,
    W: geometry.chipsPerChannel,
    D: geometry.diesPerChip,
    P: geometry.planesPerDie,
  };
  return Array.from({ length: geometry.planes }, (_, position) => {
    const digits: Record<string, number> = {};
    let rest = position;
    for (const letter of order) {
      digits[letter] = rest % sizes[letter];
      rest = Math.floor(rest / sizes[letter]);
    }
    return geometry.dieAt(digits.C, digits.W, digits.D) * geometry.planesPerDie + digits.P;
  });
}

export interface GroupShape {
  /** A divisor of the die count. */
  readonly dies: number;
  readonly hasAllPlanes: boolean;
  /** The dies are those of one chip. */
  readonly isChip?: boolean;
}

/** Deals the planes into lanes. Lanes, and the planes within each, come out in placement order. */
export function dealLanes(geometry: Geometry, order: string, shape: GroupShape): number[][] {
  const rankOfDie = new Map<number, number>();
  const lanes = new Map<number, number[]>();
  for (const plane of planesInOrder(geometry, order)) {
    const die = geometry.dieOfPlane(plane);
    const rank = rankOfDie.get(die) ?? rankOfDie.size;
    rankOfDie.set(die, rank);
    const planeInDie = shape.hasAllPlanes ? 0 : plane % geometry.planesPerDie;
    const key =
      Math.floor((shape.isChip === true ? die : rank) / shape.dies) * geometry.planesPerDie +
      planeInDie;
    const lane = lanes.get(key) ?? [];
    lane.push(plane);
    lanes.set(key, lane);
  }
  return [...lanes.values()];
}
