// What the names in a header say: which column is which, and in what unit.
import type { Columns } from "./format";
import type { AddressUnit, StatedUnits, TimeUnit } from "./units";

export type Measured = "time" | "offset" | "size";
type Spellings<Unit> = readonly (readonly [Unit, string])[];

const SECONDS = "(?:s|secs?|seconds?)";
/** A longer spelling comes before any that is a part of it. */
const TIME_UNITS: Spellings<TimeUnit> = [
  ["100ns", `100 ?(?:n|nano) ?${SECONDS}|0 1 ?(?:u|micro) ?${SECONDS}|file ?time`],
  ["ps", `(?:p|pico) ?${SECONDS}|picos?`],
  ["ns", `(?:n|nano) ?${SECONDS}|nanos?|(?:1e|10) 9 ?${SECONDS}`],
  ["us", `(?:u|mu|micro) ?${SECONDS}|micros?|(?:1e|10) 6 ?${SECONDS}`],
  ["ms", `(?:m|milli) ?${SECONDS}|millis?|(?:1e|10) 3 ?${SECONDS}`],
  ["s", SECONDS],
  ["min", "mins?$|minutes?"],
  ["h", "h$|hrs?|hours?"],
];
const ADDRESS_UNITS: Spellings<AddressUnit> = [
  ["4KiB", "4 ?k(?:i? ?b)?|4096(?: ?b| ?bytes?)?"],
  ["sectors", "512(?: ?b| ?bytes?)?"],
  ["KiB", "k(?:i? ?b)?|(?:k|kilo|kibi) ?bytes?"],
  ["MiB", "mi? ?b|(?:m|mega|mebi) ?bytes?"],
  ["GiB", "gi? ?b|(?:g|giga|gibi) ?bytes?"],
  ["bytes", "b|n?bytes?|octets?"],
  ["sectors", "n?sect(?:or)?s?|n?secs?"],
];
/** Logical blocks are sectors, unless the offsets are said to be in larger ones. */
const BLOCKS =
  "s?lbas?|lbn|nlb|n?blocks|n?blks|(?:block|blk) (?:count|cnt|number|num|no|address|addr)|logical block|^(?:start )?(?:block|blk)$";
const UNSIZED_TIME = "ticks?|cycles?|jiffies|tsc|clocks|days?";
const UNSIZED_ADDRESS = "pages?|lpn|clusters?|chunks?|dwords?|bits";

const anyOf = (units: Spellings<string>): string => units.map(([, words]) => words).join("|");
const words = (pattern: string): RegExp => new RegExp(`(?:^| )(${pattern})(?: |$)`);
const GLUED = [
  new RegExp(
    `\\b(time ?stamp|time|ts|latency|lat|start|end|issue|arrival)(?:in)?(${anyOf(TIME_UNITS)})\\b`,
  ),
  new RegExp(`\\b(offset|address|addr|size|length|len)(?:in)?(${anyOf(ADDRESS_UNITS)})\\b`),
];

/** In lower case, with words joined by single spaces. */
export function normalize(name: string): string {
  const spaced = name
    // A micro sign from a legacy code page does not decode.
    .replace(/[µμ]|\ufffd+(?=s)/gi, " u")
    .normalize("NFKC")
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, " ")
    .trim()
    // These are plurals, and not seconds.
    .replace(/^(time|timestamp|time stamp)s\b/, "$1");
  return GLUED.reduce((text, glued) => text.replace(glued, "$1 $2"), spaced);
}

const SPANS =
  "lat|latency|response|resp|duration|dur|service|svc|taken|rt|wait|que|[qcs]lat|[qd]2[cd]|delay";
const GAPS = words("inter ?arrivals?|iat|gap|time delta|delta (?:time|t)|since (?:last|prev\\w*)");
const ENDS = words("end|finish|finished|done|complete|completed|completion");
const STARTS =
  "arrival|arrive|arrived|start|started|begin|issue|issued|submit|submitted|submission";
const COUNTS = "count|cnt|nr|num|number of|n";

/** For each role, its names from the surest to the vaguest, and those that it never has. */
const ROLES: Readonly<Record<keyof Columns, { names: RegExp[]; never?: RegExp }>> = {
  time: {
    names: [
      /^(arrival |start |issue |submit |trace )?(time ?stamp|time|ts|t|arrival)( |$)/,
      new RegExp(
        `^(io |request |req )?(${STARTS})( at| time| ts|$| (in )?(${anyOf(TIME_UNITS)})$)`,
      ),
      words(`time ?stamp|tstamp|stamp|[skw]?time|walltime|uptime|ts|epoch|clock|elapsed|when`),
      new RegExp(
        `^(${anyOf(TIME_UNITS).replace(`|${SECONDS}|`, "|seconds?|")}|${UNSIZED_TIME})( |$)`,
      ),
      words(`(?:${anyOf(TIME_UNITS.slice(1, 6))})$`),
    ],
    never: words(`${SPANS}|delta|dtime|cpu|sector|lba|offset|size|length|len`),
  },
  latency: { names: [/^(io |total )?(lat|latency|response|resp|duration|dur|rt)( |$)/] },
  device: { names: [/^(device|dev|disk|volume|vol|lun|asu|nsid)( ?(id|no|number))?$/] },
  op: {
    names: [
      /^(io ?|op |request |nvme )?(op|op ?code|opc|operation|rw|r w|rwbs|read write|direction|dir|ddir|(is ?)?read|(is ?)?write)( flags?| type| hex)?$/,
      /^(io ?|op ?|request |req |access |cmd |command )?(type|cmd|command|action)$/,
    ],
  },
  offset: {
    names: [
      /^(start(ing)? ?|byte |block |logical (block )?|io |disk |file )?(offset|address|addr|s?lba|lbn|sector)( |$)/,
      /^(off|pos|position|lpn|(start )?(block|blk)( ?(no|num|number))?|cdw ?10)$/,
    ],
    never: /^(sector|lba) (count|cnt|size|len|length)( |$)/,
  },
  size: {
    names: [
      /^(io ?|request |req |transfer |xfer |data )?(size|length|len|bytes|sectors|nlb|blocks)( |$)/,
      new RegExp(`^(${COUNTS}) ?(of )?(logical )?(sect|sector|block|blk|lba|byte|page)s?( |$)`),
      /^(sector|block|blk|lba|byte|page) (count|cnt|len|length)( |$)/,
      /^(block ?size|bs|count|cdw ?12)( |$)/,
    ],
  },
};

/** `cells` are a row under the header: a vague name is a time only above a number. */
export function rolesNamed(header: readonly string[], cells?: readonly string[]): Partial<Columns> {
  const isNumber = (column: number): boolean =>
    /^\.?\d[\d.e-]*$/.test(cells === undefined ? "0" : cells[column]);
  const names = header.map(normalize);
  const taken = new Set<number>();
  const find = (
    role: keyof Columns,
    test?: (name: string, at: number) => boolean,
  ): number | undefined => {
    const { names: patterns, never } = ROLES[role];
    for (const [rank, pattern] of patterns.entries()) {
      const column = names.findIndex(
        (name, at) =>
          pattern.test(name) &&
          never?.test(name) !== true &&
          test?.(name, at) !== false &&
          !taken.has(at) &&
          (role !== "time" || rank === 0 || isNumber(at)),
      );
      if (column >= 0 && taken.add(column)) return column;
    }
    return undefined;
  };
  const op = find("op", (_, at) => /^(r|w|read|write)$/i.test(cells?.[at] ?? "")) ?? find("op");
  const [offset, size] = [find("offset"), find("size")];
  const gap = names.findIndex(holdsGaps);
  const time =
    find("time", (name) => !ENDS.test(name) && !holdsGaps(name)) ??
    (gap >= 0 && isNumber(gap) ? gap : find("time"));
  return { op, offset, size, time, device: find("device"), latency: find("latency") };
}

export function isComplete(columns: Partial<Columns>): columns is Columns {
  return columns.op !== undefined && columns.offset !== undefined && columns.size !== undefined;
}

// These take a normalized name.

export const surelyHoldsTimes = (name: string): boolean =>
  ROLES.time.names.slice(0, 2).some((pattern) => pattern.test(name));
export const holdsHex = (name: string): boolean => /\bhex/.test(name);
export const holdsGaps = (name: string): boolean => GAPS.test(name);
export const holdsCompletions = (name: string): boolean => ENDS.test(name);

function unitIn<Unit>(name: string, units: Spellings<Unit>): Unit | undefined {
  return units.find(([, spellings]) => words(spellings).test(name))?.[0];
}

export const timeUnitIn = (name: string): TimeUnit | undefined => unitIn(name, TIME_UNITS);

/** A unit with no fixed size, or a multiple such as 10 us that is not itself one of `units`. */
function isUnsized(name: string, units: Spellings<string>, unsized: string): boolean {
  const [multiple] = new RegExp(`\\b\\d[\\de ]*(${anyOf(units)})\\b`).exec(name) ?? [];
  if (multiple !== undefined) return !new RegExp(`^(1 ?)?(${anyOf(units)})$`).test(multiple);
  return unitIn(name, units) === undefined && words(unsized).test(name);
}

/** The units that the names of a trace's time, offset and size give, or else the remarks on them. */
export function unitsStated(texts: Record<Measured, readonly string[]>): StatedUnits {
  const first = <T>(
    role: Measured,
    read: (name: string, text: string) => T | undefined,
  ): T | undefined =>
    texts[role].map((text) => read(normalize(text), text)).find((found) => found !== undefined);
  const addressUnitOf = (role: Measured, block: AddressUnit): AddressUnit | undefined =>
    first(role, (name) => unitIn(name, ADDRESS_UNITS)) ??
    first(role, (name) => (words(BLOCKS).test(name) ? block : undefined));
  const unsizedOf = (
    role: Measured,
    units: Spellings<string>,
    unsized: string,
  ): string | undefined =>
    first(role, (name, text) => (isUnsized(name, units, unsized) ? text : undefined));
  const offsetUnit = addressUnitOf("offset", "sectors");
  return {
    timeUnit: first("time", timeUnitIn),
    offsetUnit,
    sizeUnit: addressUnitOf("size", offsetUnit === "4KiB" ? offsetUnit : "sectors"),
    unsized: {
      timeUnit: unsizedOf("time", TIME_UNITS, UNSIZED_TIME),
      offsetUnit: unsizedOf("offset", ADDRESS_UNITS, UNSIZED_ADDRESS),
      sizeUnit: unsizedOf("size", ADDRESS_UNITS, UNSIZED_ADDRESS),
    },
  };
}

const ANY_UNIT = [anyOf(TIME_UNITS), anyOf(ADDRESS_UNITS), BLOCKS, UNSIZED_TIME].join("|");

/** Whether these are the cells of a row of units, under the row of names. */
export function areUnits(cells: readonly string[]): boolean {
  const names = cells.map(normalize);
  const count = names.filter((name) => new RegExp(`^(in )?(${ANY_UNIT})$`).test(name)).length;
  return count > 0 && names.filter((name) => name !== "").length - count <= 1;
}

/** The units that a remark such as "# times in ms, sizes in sectors" gives, by the role's name. */
export function unitsRemarked(line: string): Partial<Record<Measured, string>> {
  const clauses = line.split(/[,;.]/).map(normalize);
  const find = (role: string): string | undefined => {
    const link = "(?: (?:are|is|in|units?|of|given))";
    const pattern = new RegExp(`^(?:all |the |note )?(?:${role})s?${link}+ ((?:${ANY_UNIT}))$`);
    return clauses.map((clause) => pattern.exec(clause)?.[1]).find((unit) => unit !== undefined);
  };
  const found = {
    time: find("time ?stamp|time"),
    offset: find("offset|addresse?"),
    size: find("size|length"),
  };
  return Object.fromEntries(Object.entries(found).filter(([, unit]) => unit !== undefined));
}
