import { fitCapacity } from "../../boards/capacity";
import { Geometry } from "../../boards/flash/geometry";
import type { BoardSettings } from "../../boards/settings";
import { INFERRED_STREAMS } from "../../firmware/ftl/frequency-streams";
import { chunkBytesOf, type FirmwareSettings, groupDiesOf } from "../../firmware/settings";
import { InputError } from "../../sim/errors";
import { type Conditions, hasConditions } from "./conditions";

type DriveSettings = BoardSettings & FirmwareSettings & Conditions;

const LEAST_AUTO_PARITY_DIES = 4;

/** Settles `flash.errors`. It stays `auto`, which the board takes as off, so that a later use of an image can turn it on. */
export function withErrors<Chosen extends DriveSettings>(chosen: Chosen): Chosen {
  if (!hasConditions(chosen)) return chosen;
  if (chosen["flash.errors"] !== "off") return { ...chosen, "flash.errors": "on" };
  if (chosen["fault.weakDies"] === 0 && chosen["fault.deadDie"] === "none") return chosen;
  throw new InputError("the fault. settings need flash that errs. Leave out flash.errors=off.");
}

/** An allocator hands out chips, so block groups must lie within them. */
export function withChips<Chosen extends DriveSettings>(chosen: Chosen): Chosen {
  if (chosen.allocator === "shared") return chosen;
  if (chosen["placement.mode"] === "static" || typeof chosen["group.width"] === "number") {
    throw new InputError(
      `allocator=${chosen.allocator} hands out whole chips. Set group.width=chip and placement.mode=dynamic.`,
    );
  }
  return { ...chosen, "group.width": "chip" };
}

/** Settles parity, and sizes the flash for it, the streams and the capacity. */
export function withFlashSized<Chosen extends DriveSettings>(
  chosen: Chosen,
  autoStreams: number,
): Chosen {
  const width = groupDiesOf(chosen, new Geometry(chosen));
  const hasParity =
    chosen["em.parity"] === "on" ||
    (chosen["em.parity"] === "auto" &&
      chosen["flash.errors"] === "on" &&
      width >= LEAST_AUTO_PARITY_DIES);
  if (hasParity && width < 2)
    throw new InputError(
      "parity needs block groups of two dies or more. Raise group.width, or set em.parity=off.",
    );
  const count = chosen["streams.count"];
  const streams =
    count !== "auto"
      ? count
      : chosen["streams.inference"] === "off"
        ? autoStreams
        : INFERRED_STREAMS;
  const needs = {
    chunkBytes: chunkBytesOf(chosen, chosen["flash.pageSize"]),
    openBlocks: 2 * (streams - 1),
    parityShareOf: (geometry: Geometry): number =>
      hasParity ? 1 / groupDiesOf(chosen, geometry) : 0,
  };
  const fitted = { ...chosen, ...fitCapacity(chosen, needs) };
  if (!hasParity) return fitted;
  // The reserve must be able to stand in for a whole die, although it loses its own share with it.
  const { blocks, dies, reserveBlocks } = new Geometry(fitted);
  const reserve =
    chosen["flash.reserveBlocks"] === "auto"
      ? Math.ceil((reserveBlocks + (1.5 * blocks) / dies) / (1 - 1 / dies))
      : reserveBlocks;
  return { ...fitted, "em.parity": "on", "flash.reserveBlocks": reserve };
}
