import type * as Yaml from "yaml";
import { readTextFile } from "../../host/files/text";
import { InputError, printable } from "../../sim/errors";
import { lazily } from "../../sim/lazily";
import type { TypedSetting } from "../../sim/setting";
import type * as Mqsim from "./mqsim-board";

const SETTINGS_FILE_FORMAT = 1;

const yaml = lazily(() => require("yaml") as typeof Yaml);

export interface SettingsFile {
  /** The profile or preset that it starts from. */
  readonly base: TypedSetting | undefined;
  readonly settings: readonly TypedSetting[];
  readonly notices?: readonly string[];
}

/** Reads YAML or JSON, or for a board MQSim's XML. */
export function readSettingsFile(path: string, part: "board" | "firmware"): SettingsFile {
  const text = readTextFile(path);
  if (!text.trimStart().startsWith("<")) return parseYaml(path, text);
  if (part !== "board")
    throw new InputError(`${printable(path)}: it is XML. MQSim's ssdconfig.xml goes with --board.`);
  const { readMqsimBoard } = require("./mqsim-board") as typeof Mqsim;
  return { base: undefined, ...readMqsimBoard(path, text) };
}

/** Keys may be dotted, nested, or both. */
function parseYaml(path: string, text: string): SettingsFile {
  const { LineCounter, parseDocument, isMap, isScalar, isNode } = yaml();
  const lineCounter = new LineCounter();
  const placeOf = (offset: number): string =>
    `${printable(path)}:${lineCounter.linePos(offset).line}`;
  const document = parseDocument(text, { lineCounter, prettyErrors: false });
  for (const { pos, message } of document.errors) {
    throw new InputError(`${placeOf(pos[0])}: ${printable(message)}. Correct the YAML or JSON.`);
  }
  if (!isMap(document.contents)) {
    throw new InputError(
      `${printable(path)}: it holds no settings. Write lines such as "chunk.size: 16KiB".`,
    );
  }

  const found = new Map<string, TypedSetting>();
  const visit = (map: Yaml.YAMLMap, prefix: string): void => {
    for (const { key: keyNode, value } of map.items) {
      const key = `${prefix}${String(keyNode).trim()}`;
      const place = placeOf(isNode(keyNode) ? (keyNode.range?.[0] ?? 0) : 0);
      if (isMap(value)) {
        visit(value, `${key}.`);
      } else if (!isScalar(value) || value.value === null) {
        throw new InputError(
          `${place}: ${printable(key)} needs one plain value. Give it one, or remove it.`,
        );
      } else if (found.has(key.toLowerCase())) {
        throw new InputError(`${place}: ${printable(key)} is set twice. Remove one.`);
      } else {
        found.set(key.toLowerCase(), { key, text: String(value.value), place });
      }
    }
  };
  visit(document.contents, "");

  const [format, base] = [found.get("format"), found.get("extends")];
  if (format !== undefined && Number(format.text) !== SETTINGS_FILE_FORMAT) {
    throw new InputError(
      `${format.place}: this nandlab reads settings files of format ${SETTINGS_FILE_FORMAT}, not ` +
        `${printable(format.text)}. Upgrade nandlab.`,
    );
  }
  return { base, settings: [...found.values()].filter((row) => row !== format && row !== base) };
}
