import { type Configuration, configure } from "../../rig/settings/configure";
import { InputError } from "../../sim/errors";
import { formatBytes } from "../../sim/units";
import { exposedBytes } from "../../boards/capacity";
import type { DriveOptions } from "../options";
import type { FleetRunOptions } from "./types";

/** A generation of drive, at one capacity. */
export interface Kind {
  readonly name: string;
  readonly options: DriveOptions;
  readonly configuration: Configuration;
}

/** Every board at every capacity. */
export function openKinds({ board, capacity, firmware, set }: FleetRunOptions): Kind[] {
  const listed = <Item>(given: Item | readonly Item[] | undefined): Item[] =>
    [...new Set([given ?? []].flat())] as Item[];
  const [boards, capacities] = [listed(board), listed(capacity)];
  const kinds = (boards.length > 0 ? boards : ["tlc-datacenter"]).flatMap((one) =>
    (capacities.length > 0 ? capacities : [undefined]).map((size) => {
      const options = {
        board: one,
        firmware,
        capacity: size,
        set: {
          ...(size === undefined && { capacity: "128MiB" }),
          "flash.errors": "on",
          "age.cycles": 300,
          ...set,
        },
      };
      const configuration = configure(options);
      const { settings, boardName } = configuration;
      if (settings["flash.errors"] !== "on")
        throw new InputError("a fleet needs flash that errs. Leave flash.errors alone.");
      return {
        name: `${boardName} ${formatBytes(exposedBytes(settings))}`,
        options,
        configuration,
      };
    }),
  );
  return kinds.map((kind, index) =>
    kinds.some((other) => other !== kind && other.name === kind.name)
      ? { ...kind, name: `${kind.name} (${index + 1})` }
      : kind,
  );
}
