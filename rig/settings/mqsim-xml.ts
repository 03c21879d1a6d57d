import { InputError, printable, quote } from "../../sim/errors";

const ROOT = "Execution_Parameter_Set";
const MOST_DEPTH = 32;
const MARKUP = /<!--[^]*?(?:-->|$)|<[?!][^>]*>?|<(\/?)([^\s<>/]+)[^<>]*?(\/?)>|([^<]+)|</g;

/** An element with no others in it. */
export interface Entry {
  /** The elements around it, below the root, with slashes. */
  readonly section: string;
  readonly key: string;
  readonly text: string;
  readonly place: string;
}

/** The values in an MQSim configuration. MQSim never looks at a closing tag's name, so an XML library would refuse files that it takes. */
export function readEntries(path: string, xml: string): Entry[] {
  const entries: Entry[] = [];
  const open: { key: string; text: string; place: string; hasChildren: boolean }[] = [];
  let [line, hasRoot] = [1, false];
  for (const [whole, closes, key, isEmpty, text] of xml.matchAll(MARKUP)) {
    const place = `${printable(path)}:${line}`;
    line += whole.split("\n").length - 1;
    const parent = open.at(-1);
    if (whole === "<" || (closes === "/" && parent === undefined) || open.length > MOST_DEPTH)
      throw new InputError(`${place}: a tag is broken or out of place. Correct the XML.`);
    if (text !== undefined && parent !== undefined) parent.text += text;
    if (key === undefined) continue;
    if (closes === "") {
      if (parent === undefined && (key !== ROOT || hasRoot)) {
        throw new InputError(
          `${place}: ${quote(key)} is not the one ${ROOT} of an MQSim drive. Give its ssdconfig.xml, and no workload file.`,
        );
      }
      if (parent !== undefined && !parent.key.endsWith("_Set") && parent.text.trim() !== "")
        throw new InputError(
          `${parent.place}: ${quote(parent.key)} is never closed. Correct the XML.`,
        );
      if (parent !== undefined) parent.hasChildren = true;
      hasRoot = true;
      open.push({ key, text: "", place, hasChildren: false });
      if (isEmpty === "") continue;
    }
    const element = open.pop() as (typeof open)[number];
    if (element.hasChildren || element.key.endsWith("_Set")) continue;
    const section = open.slice(1).map((outer) => outer.key);
    entries.push({ ...element, text: element.text.trim(), section: section.join("/") });
  }
  for (const { place, key } of open.slice(-1))
    throw new InputError(
      `${place}: ${quote(key)} is never closed. Correct the XML, or get a whole copy.`,
    );
  if (!hasRoot)
    throw new InputError(`${printable(path)}: it has no ${ROOT}. Give MQSim's ssdconfig.xml.`);
  return entries;
}
