// Whatever of the user's settings is changed or has no effect, in words.
import { chunkBytesOf, usesRlAlloc } from "../../firmware/settings";
import type { Workload } from "../../host/workloads/workload";
import { Directive } from "../../nvme/constants";
import { printable } from "../../sim/errors";
import type { TypedSetting } from "../../sim/setting";
import {
  formatSettings,
  SETTING_OPTIONS,
  settingNamed,
  type Settings,
  wholeSchema,
} from "../schema";

function flagOf(row: TypedSetting): string {
  return printable(`${settingNamed(row.key)}=${row.text}`);
}

/** Of two flags for one setting, the later wins. */
export function overriddenNotices(rows: readonly TypedSetting[]): string[] {
  return rows.flatMap((row) => {
    const last = rows.findLast(({ key }) => settingNamed(key) === settingNamed(row.key)) ?? row;
    return last.text === row.text
      ? []
      : `Passed over ${flagOf(row)}, as ${flagOf(last)} is given too.`;
  });
}

export function changedNotices(
  given: ReadonlyMap<string, TypedSetting>,
  chosen: Settings,
  fitted: Settings,
): string[] {
  const [before, after] = [formatSettings(chosen), formatSettings(fitted)];
  const changes = [...given.keys()]
    .filter((key) => before[key] !== after[key] && before[key] !== "auto" && key !== "capacity")
    .map((key) => `${key} from ${before[key]} to ${after[key]}`);
  if (
    given.has("dram.dataSize") &&
    before["dram.dataSize"] === after["dram.dataSize"] &&
    before["buffer.size"] !== after["buffer.size"]
  )
    changes.push(`the buffer from half of dram.dataSize to ${after["buffer.size"]}`);
  return changes.length === 0 ? [] : [`To fit the drive, nandlab changed ${changes.join(", ")}.`];
}

/** What the settings are being used for. */
export interface Use {
  readonly verb: "run" | "array" | "serve";
  readonly workloads: readonly Workload[];
  readonly precondition?: string;
}

type Rule = readonly [
  keys: RegExp,
  hasEffect: (settings: Settings, use: Use) => boolean,
  lack: string,
];

const UNTIMED_FORMATS = ["fio", "filebench", "directory", "built-in"];
const hasTrace = (_: Settings, { workloads }: Use): boolean =>
  workloads.some(({ format }) => !UNTIMED_FORMATS.includes(format));
const hasFormat =
  (wanted: string) =>
  (_: Settings, { workloads }: Use): boolean =>
    workloads.some(({ format }) => format === wanted);
const hasCodec = (settings: Settings): boolean => settings["compression.codec"] !== "none";
const hasBuffer = (settings: Settings): boolean => settings["buffer.size"] !== 0;

const RULES: readonly Rule[] = [
  [/^host\./, (_, { verb }) => verb !== "serve", "a served drive's clients decide its load"],
  [
    /^host\.(warmup|streams|isolation|contentLimit)$/,
    (_, { verb }) => verb === "run",
    "an array does not use it",
  ],
  [
    /^host\.fill$/,
    (_, { precondition }) => precondition === "fill" || precondition === "steady",
    "the precondition is neither fill nor steady",
  ],
  [/^admission\./, (_, { verb }) => verb === "array", "there is no array"],
  [/^(filebench|fs)\./, hasFormat("filebench"), "no workload is a Filebench model"],
  [
    /^host\.coreTime$/,
    (settings, use) => use.verb === "run" && hasFormat("fio")(settings, use),
    "no workload is a fio job on one drive",
  ],
  [
    /^host\.\w+Weight$/,
    (_, { verb, workloads }) => verb === "run" && workloads.some((one) => one.priorities?.length),
    "no fio job on one drive has a prioclass of 1 or 3",
  ],
  [
    /^host\.isolation$/,
    (settings, { workloads }) => {
      const directive = workloads.flatMap(({ placement = [] }) => placement).at(0)?.directive;
      return (
        settings["host.streams"] &&
        (directive === undefined ? workloads.length > 1 : directive === Directive.placement)
      );
    },
    "no write has a placement handle",
  ],
  [/^fio\./, hasFormat("fio"), "no workload is a fio job"],
  [/^trace\.(?!to$|rate$)/, hasTrace, "no workload is a trace file"],
  [
    /^trace\./,
    (settings, use) => hasTrace(settings, use) || use.workloads.some((one) => one.isStandIn),
    "no workload is a trace",
  ],
  [
    /^host\.depth$/,
    (_, { workloads }) => workloads.some(({ format }) => format !== "filebench"),
    "a Filebench model's threads decide its depth",
  ],
  [
    /^trace\.rate$/,
    (settings) => settings["host.depth"] === "auto",
    "a trace with a depth ignores its times",
  ],
  [/^(compression\.(?!codec)|dictionary\.|extent\.)/, hasCodec, "there is no codec"],
  [
    /^(engine\.|cycles\.engineJob)/,
    (settings) => hasCodec(settings) && settings["compression.engine"],
    "no codec runs on the engine",
  ],
  [
    /^extent\.size$/,
    (settings) =>
      settings["extent.size"] === "off" ||
      settings["extent.size"] > chunkBytesOf(settings, settings["flash.pageSize"]),
    "it is no larger than a chunk",
  ],
  [
    /^compression\.bypass$/,
    (settings) => settings["classifier.classes"] !== "off",
    "there is no classifier",
  ],
  [
    /^dictionary\./,
    (settings) => settings["compression.dictionaries"],
    "compression.dictionaries is off",
  ],
  [/^buffer\.(dirtyShare|idleTime|eviction)$/, hasBuffer, "there is no write buffer"],
  [
    /^cache\.(readAhead|policy)$/,
    (settings) => settings["cache.size"] !== 0,
    "there is no read cache",
  ],
  [/^(slc\.(?!share)|flash\.slc)/, (settings) => settings["slc.share"] > 0, "slc.share is 0"],
  [
    /^slc\.least/,
    ({ "slc.leastShare": least, "slc.share": share }) => least !== "same" && least <= share,
    "the SLC cache does not shrink, unless slc.leastShare is under slc.share",
  ],
  [/^rlalloc\./, usesRlAlloc, "the allocator is not rlalloc"],
  [
    /^allocator\.(isolation|idleTime)$/,
    ({ allocator }) => allocator === "isolate" || allocator === "rlalloc",
    "the allocator is neither isolate nor rlalloc",
  ],
  [
    /^allocator\.interval$/,
    ({ allocator }) => allocator !== "shared" && allocator !== "static",
    "the allocator makes no decisions",
  ],
  [
    /^(em\.(?!parity)|ecc\.correctableBits)/,
    (settings) => settings["flash.errors"] === "on",
    "flash.errors is not on",
  ],
  [
    /^gc\.copyback$/,
    (settings) =>
      !settings["gc.copyback"] ||
      (settings["flash.errors"] !== "on" && settings["em.parity"] !== "on"),
    "a copyback would pass neither the ECC engine nor the parity",
  ],
  [
    /^link\.(lanes|laneBandwidth|packetSize)$/,
    (settings) => settings["link.type"] === "pcie",
    "the link is SATA",
  ],
  [
    /^flash\.wholeEraseTime$/,
    ({ "flash.wholeEraseTime": wholeNs, "flash.eraseTime": meanNs }) =>
      wholeNs === "same" || wholeNs >= meanNs,
    "flash.eraseTime is longer",
  ],
  [
    /^gc\.copyback$/,
    (settings) => !settings["gc.copyback"] || !settings["flash.oneShot"],
    "a copyback would move less than a word line",
  ],
  [
    /^flash\.middle/,
    (settings) => !/[sm]lc/.test(settings["flash.cell"]),
    "the cells have no middle pages",
  ],
  [
    /^flash\.partRead/,
    (settings) => settings["flash.pageSize"] > 4096,
    "a page is no more than 4 KiB",
  ],
  [/^flash\.independentReads$/, (settings) => settings["flash.planes"] > 1, "a die has one plane"],
  [
    /^(flash\.(resumeTime|safePointInterval)|scheduler\.suspendInterval)$/,
    (settings) => settings["scheduler.suspendPrograms"] || settings["scheduler.suspendErases"],
    "nothing is suspended",
  ],
  [/^flash\.upper/, (settings) => settings["flash.cell"] !== "slc", "SLC has no upper pages"],
  [/^thermal\.timeConstant$/, (settings) => settings["thermal.rise"] > 0, "thermal.rise is 0"],
  [/^age\.bakeTemperature$/, (settings) => settings["age.bakeTime"] > 0, "age.bakeTime is 0"],
  [/^fault\.weakFactor$/, (settings) => settings["fault.weakDies"] > 0, "fault.weakDies is 0"],
];

/** A setting at its default is not worth a word, as files that list every setting are common. */
export function unheededNotices(
  given: ReadonlyMap<string, TypedSetting>,
  settings: Settings,
  use: Use,
): string[] {
  const byLack = new Map<string, string[]>();
  for (const [key, row] of given) {
    if (settings[key as keyof Settings] === wholeSchema[key].default && row.place !== "") continue;
    const [, , lack] =
      RULES.find(([keys, hasEffect]) => keys.test(key) && !hasEffect(settings, use)) ?? [];
    const [option] = Object.entries(SETTING_OPTIONS).find(([, own]) => own === key) ?? [];
    if (lack !== undefined)
      byLack.set(lack, [...(byLack.get(lack) ?? []), row.place === "" ? `--${option}` : key]);
  }
  return [...byLack].map(([lack, keys]) => `Passed over ${keys.join(" and ")}, as ${lack}.`);
}
