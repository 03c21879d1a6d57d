// What the names in a header say: which column is which, and in what unit.
import type { Columns } from "./format";
import type { AddressUnit, StatedUnits, TimeUnit } from "./units";

type Spellings<Unit> = readonly (readonly [Unit, string])[];

const SECONDS = "(?:s|secs?|seconds?)";
/** A longer spelling comes before any that is a part of it. */
const TIME_UNITS: Spellings<TimeUnit> = [
  ["100ns", `100 ?(?:n|nano) ?${SECONDS}|file ?time`],
  ["ps", `(?:p|pico) ?${SECONDS}|picos?`],
  ["ns", `(?:n|nano) ?${SECONDS}|nanos?`],
  ["us", `(?:u|mu|micro) ?${SECONDS}|micros?`],
  ["ms", `(?:m|milli) ?${SECONDS}|millis?`],
  ["s", SECONDS],
  ["min", "mins|minutes?"],
  ["h", "hrs?|hours?"],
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
const BLOCKS = "s?lbas?|lbn|nlb|n?blocks|n?blks|(?:block|blk) (?:count|cnt|number|num|no)|^block$";
const UNSIZED_TIME = "ticks?|cycles?|jiffies|tsc|clocks|\\d+ ?[num]?s";
const UNSIZED_ADDRESS = "pages?|lpn|clusters?|chunks?|dwords?|bits|(?:2|8|16|32|64) ?k(?:i? ?b)?";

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

const SPANS = "lat|latency|response|resp|duration|dur|service|svc|taken|rt|wait|que|qlat|delay";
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
      words(`(?:${anyOf(TIME_UNITS.slice(1, 5))}|seconds)$`),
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

/** `isNumber` tells of a row under the header: a vague name is a time only above a number. */
export function rolesNamed(
  header: readonly string[],
  isNumber: (column: number) => boolean = () => true,
): Partial<Columns> {
  const names = header.map(normalize);
  const taken = new Set<number>();
  const find = (role: keyof Columns, test?: (name: string) => boolean): number | undefined => {
    const { names: patterns, never } = ROLES[role];
    for (const [rank, pattern] of patterns.entries()) {
      const column = names.findIndex(
        (name, at) =>
          pattern.test(name) &&
          never?.test(name) !== true &&
          test?.(name) !== false &&
          !taken.has(at) &&
          (role !== "time" || rank === 0 || isNumber(at)),
      );
      if (column >= 0 && taken.add(column)) return column;
    }
    return undefined;
  };
  const [op, offset, size] = [find("op"), find("offset"), find("size")];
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

export const holdsGaps = (name: string): boolean => GAPS.test(name);
export const holdsCompletions = (name: string): boolean => ENDS.test(name);

function unitIn<Unit>(name: string, units: Spellings<Unit>): Unit | undefined {
  return units.find(([, spellings]) => words(spellings).test(name))?.[0];
}

export const timeUnitIn = (name: string): TimeUnit | undefined => unitIn(name, TIME_UNITS);

/** The units in the names of a trace's time, offset and size. */
export function unitsStated(time = "", offset = "", size = ""): StatedUnits {
  const addressUnitIn = (name: string, block: AddressUnit): AddressUnit | undefined =>
    unitIn(name, ADDRESS_UNITS) ?? (words(BLOCKS).test(name) ? block : undefined);
  const offsetUnit = addressUnitIn(offset, "sectors");
  const sizeUnit = addressUnitIn(size, offsetUnit === "4KiB" ? offsetUnit : "sectors");
  const timeUnit = timeUnitIn(time);
  const unsized = (name: string, unit: string | undefined, pattern: string): string | undefined => {
    const word = words(pattern).exec(name)?.[1];
    const isMultiple = word !== undefined && /^\d/.test(word) && unit !== "100ns";
    return unit === undefined || isMultiple ? word : undefined;
  };
  return {
    timeUnit,
    offsetUnit,
    sizeUnit,
    unsized: {
      timeUnit: unsized(time, timeUnit, UNSIZED_TIME),
      offsetUnit: unsized(offset, offsetUnit, UNSIZED_ADDRESS),
      sizeUnit: unsized(size, sizeUnit, UNSIZED_ADDRESS),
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
export function unitsRemarked(line: string): Partial<Record<"time" | "offset" | "size", string>> {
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
