import { boardProfiles } from "../../boards/profiles";
import { firmwarePresets } from "../../firmware/presets";
import { builtInWorkloads } from "../../host/catalog/built-in";
import { schemas } from "../../rig/schema";
import type { Schema } from "../../sim/setting";

export interface CatalogEntry {
  readonly name: string;
  readonly summary: string;
}

export interface SettingEntry extends CatalogEntry {
  /** "board", "firmware" or "host". */
  readonly part: string;
  readonly default: string | number | boolean;
  readonly unit: string;
  readonly range: string;
}

function entriesOf(table: Readonly<Record<string, { summary: string }>>): CatalogEntry[] {
  return Object.entries(table).map(([name, { summary }]) => ({ name, summary }));
}

export function listBoards(): CatalogEntry[] {
  return entriesOf(boardProfiles);
}

export function listFirmware(): CatalogEntry[] {
  return entriesOf(firmwarePresets);
}

export function listWorkloads(): CatalogEntry[] {
  return entriesOf(builtInWorkloads);
}

export function listSettings(): SettingEntry[] {
  return Object.entries<Schema>(schemas).flatMap(([part, schema]) =>
    Object.entries(schema).map(([name, setting]) => ({
      name,
      part,
      default: setting.format(setting.default),
      unit: setting.unit,
      range: setting.range,
      summary: setting.help,
    })),
  );
}
