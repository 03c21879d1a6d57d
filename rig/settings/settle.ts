import { checkSize, exposedBytes } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import { chunkBytesOf, groupDiesOf } from "../../firmware/settings";
import { InputError } from "../../sim/errors";
import { MiB, roundDown } from "../../sim/units";
import { hasConditions } from "../conditions";
import { leastSpareGroups } from "../scale/fit-flash";
import {
  scaleModel,
  type ScaleSpec,
  smallestFaithfulBytes,
  withBuffersCapped,
} from "../scale/scale-model";
import { groupsOn, hasParity, type Needs } from "../scale/spare";
import type { Settings } from "../schema";

/** What a small drive can have beyond its share of spare, for the groups that are open or free. */
const MOST_EXTRA_SHARE = 0.15;

/** Settles `flash.errors`. It stays `auto`, which the board takes as off, so that a later use of an image can turn it on. */
export function withErrors(chosen: Settings): Settings {
  if (!hasConditions(chosen)) return chosen;
  if (chosen["flash.errors"] !== "off") return { ...chosen, "flash.errors": "on" };
  if (chosen["fault.weakDies"] === 0 && chosen["fault.deadDie"] === "none") return chosen;
  throw new InputError("the fault. settings need flash that errs. Leave out flash.errors=off.");
}

/** An allocator hands out chips, so block groups must lie within them. */
export function withChips(chosen: Settings): Settings {
  if (chosen.allocator === "shared") return chosen;
  if (chosen["placement.mode"] === "static" || typeof chosen["group.width"] === "number") {
    throw new InputError(
      `allocator=${chosen.allocator} hands out whole chips. Set group.width=chip and placement.mode=dynamic.`,
    );
  }
  return { ...chosen, "group.width": "chip" };
}

export interface SettleSpec extends Pick<ScaleSpec, "pinned"> {
  readonly own: Needs;
  /** The user gave the number of blocks, by flag or in a board file. */
  readonly hasOwnBlocks: boolean;
  /** Of the other firmware in a comparison, which must get the same flash. */
  readonly peers?: readonly Needs[];
}

/** The full board exposes what is left by the firmware that spends most on parity. */
export function scaleSpecOf(
  chosen: Settings,
  { own: first, peers = [], hasOwnBlocks, ...rest }: SettleSpec,
): ScaleSpec {
  const needs = [first, ...peers].map((own): Needs => ({
    ...own,
    "em.parity": hasParity(own, chosen) ? "on" : "off",
  }));
  const parityShares = needs.map((own) => groupsOn(chosen, own).parityShare);
  if (needs[0]["em.parity"] === "on" && groupDiesOf(chosen, new Geometry(chosen)) < 2)
    throw new InputError(
      "parity needs block groups of two dies or more. Raise group.width, or set em.parity=off.",
    );
  const whole: Settings = { ...chosen, capacity: "auto" };
  const parityShare = Math.max(...parityShares);
  const capacity = roundDown(exposedBytes(whole) * (1 - parityShare), MiB);
  const spec = { ...rest, needs, full: parityShare === 0 ? whole : { ...whole, capacity } };
  return hasOwnBlocks && holdsAlready(chosen, spec) ? { ...spec, full: chosen } : spec;
}

/** A report's settings, and a tuned board's, give a capacity together with the flash that was fitted to it. */
function holdsAlready(chosen: Settings, { full, needs }: ScaleSpec): boolean {
  if (typeof chosen.capacity !== "number") return false;
  const blocks = chosen["flash.blocks"];
  const { rowBytes } = groupsOn(chosen, needs[0]);
  const extraGroups = (exposedBytes(full) - chosen.capacity) / rowBytes;
  const mostExtraGroups = Math.max(leastSpareGroups(needs), MOST_EXTRA_SHARE * blocks);
  const spareGroups = blocks - chosen.capacity / rowBytes;
  return (
    extraGroups >= 0 && extraGroups <= mostExtraGroups && spareGroups >= leastSpareGroups(needs)
  );
}

/** Settles parity, and sizes the flash for it, the streams and the capacity. */
export function withFlashSized(chosen: Settings, spec: ScaleSpec): Settings {
  const capacity = chosen.capacity === "model" ? smallestFaithfulBytes(spec) : chosen.capacity;
  const sized = withBuffersCapped(
    typeof capacity === "number" ? scaleModel(capacity, spec) : spec.full,
    spec.pinned,
  );
  const chunkBytes = chunkBytesOf(sized, sized["flash.pageSize"]);
  checkSize(sized, { chunkBytes, hasCodec: sized["compression.codec"] !== "none" });
  if (spec.needs[0]["em.parity"] !== "on") return sized;
  // The reserve must be able to stand in for a whole die, although it loses its own share with it.
  const { blocks, dies, reserveBlocks } = new Geometry(sized);
  const reserve =
    chosen["flash.reserveBlocks"] === "auto"
      ? Math.ceil((reserveBlocks + (1.5 * blocks) / dies) / (1 - 1 / dies))
      : reserveBlocks;
  return { ...sized, "em.parity": "on", "flash.reserveBlocks": reserve };
}
