// MQSim's ssdconfig.xml as a board. Each key means what MQSim's source does with it.
import { basename } from "node:path";
import { boardProfiles } from "../../boards/profiles";
import { InputError, printable, quote } from "../../sim/errors";
import type { TypedSetting } from "../../sim/setting";
import { didYouMean } from "../../sim/suggest";
import { GiB } from "../../sim/units";
import { ADVICE, SECTIONS } from "./mqsim-keys";
import { type Entry, readEntries } from "./mqsim-xml";

const DEVICE = "Device_Parameter_Set";
const COUNTS = {
  "link.lanes": "PCIe_Lane_Count",
  "dram.dataSize": "Data_Cache_Capacity",
  "ecc.engines": "Flash_Channel_Count",
  "flash.channels": "Flash_Channel_Count",
  "flash.chips": "Chip_No_Per_Channel",
  "flash.dies": "Die_No_Per_Chip",
  "flash.planes": "Plane_No_Per_Die",
  "flash.blocks": "Block_No_Per_Plane",
  "flash.pages": "Page_No_Per_Block",
  "flash.pageSize": "Page_Capacity",
  "flash.endurance": "Block_PE_Cycles_Limit",
};
/** MQSim charges nothing for these, or for DRAM only in its cache, where here every transfer pays. */
const FREE = ["cores.clock", "dram.bandwidth", "ecc.bandwidth", "ecc.latency"] as const;
/** MQSim's tables take no DRAM, so there is room here for any firmware's: this, and a share of the flash. */
const TABLES_BYTES = 4 * GiB;
const TABLES_SHARE = 1 / 256;

export interface MqsimBoard {
  readonly settings: readonly TypedSetting[];
  readonly notices: readonly string[];
}

/** The file's values by key, with MQSim's defaults for the rest. */
class Keys {
  readonly defaulted = new Set<string>();
  private readonly defaults: Record<string, string> = {};
  private readonly given = new Map<string, Entry>();

  constructor(
    private readonly path: string,
    entries: readonly Entry[],
  ) {
    for (const { read } of Object.values(SECTIONS)) Object.assign(this.defaults, read);
    for (const entry of entries) this.given.set(entry.key, entry);
  }

  placeOf(key: string): string {
    return `${this.given.get(key)?.place ?? printable(this.path)}: ${key}`;
  }

  text(key: string): string {
    if (!this.given.has(key)) this.defaulted.add(`${key}=${this.defaults[key]}`);
    return this.given.get(key)?.text ?? this.defaults[key];
  }

  number(key: string, form = /^\+?\d{1,15}(\.0*)?$/): number {
    if (!form.test(this.text(key)))
      this.refuse(key, "is not a plain number, and MQSim would misread it. Write only digits");
    return Number(this.text(key));
  }

  decimal(key: string): number {
    return this.number(key, /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i);
  }

  word(key: string, words: readonly string[]): string {
    const word = this.text(key).toUpperCase();
    return words.includes(word) ? word : this.refuse(key, `is not one of ${words.join(", ")}`);
  }

  isOn(key: string): boolean {
    return this.word(key, ["TRUE", "FALSE"]) === "TRUE";
  }

  refuse(key: string, cause: string): never {
    throw new InputError(`${this.placeOf(key)}: ${quote(this.text(key))} ${cause}.`);
  }
}

class Translation {
  readonly settings: TypedSetting[] = [];
  readonly firmwareDefaults: TypedSetting[] = [];
  readonly remarks: string[] = [];

  constructor(private readonly keys: Keys) {
    for (const [setting, key] of Object.entries(COUNTS)) this.set(setting, key, keys.number(key));
    this.set(
      "flash.overprovisioning",
      "Overprovisioning_Ratio",
      keys.decimal("Overprovisioning_Ratio"),
    );
    this.controller();
    this.link();
    this.channel();
    this.cells();
    this.suspension();
    this.policies();
  }

  private set(setting: string, key: string, value: unknown, rows = this.settings): void {
    rows.push({ key: setting, text: String(value), place: this.keys.placeOf(key) });
  }

  private controller(): void {
    const { keys } = this;
    const key = COUNTS["dram.dataSize"];
    for (const setting of FREE) this.set(setting, key, boardProfiles.reference.settings[setting]);
    const rawBytes = (
      ["channels", "chips", "dies", "planes", "blocks", "pages", "pageSize"] as const
    )
      .map((name) => keys.number(COUNTS[`flash.${name}`]))
      .reduce((product, count) => product * count);
    const dramGiB = Math.ceil((keys.number(key) + TABLES_BYTES + rawBytes * TABLES_SHARE) / GiB);
    this.set("dram.size", key, `${Math.min(1024, dramGiB)}GiB`);
    if (keys.number(key) >= 2 ** 32)
      this.remarks.push(`${key} is taken as written. MQSim keeps only its low 32 bits.`);
  }

  private link(): void {
    const isSata = this.keys.word("HostInterface_Type", ["NVME", "SATA"]) === "SATA";
    this.set("link.type", "HostInterface_Type", isSata ? "sata" : "pcie");
    const key = "PCIe_Lane_Bandwidth";
    this.set("link.laneBandwidth", key, `${this.keys.decimal(key)}GB/s`);
    if (isSata) {
      this.remarks.push(
        "SATA is 600 MB/s here. MQSim moves its data at the PCIe rate and adds SATA_Processing_Delay, so the two will differ.",
      );
    }
  }

  /** MQSim cuts the time of a transfer down to whole nanoseconds. */
  private channel(): void {
    const { keys } = this;
    const key = "Channel_Transfer_Rate";
    const [rate, widthBytes] = [key, "Flash_Channel_Width"].map(
      (one) => keys.number(one) || keys.refuse(one, "must be 1 or more"),
    );
    const transferNs = Math.floor(1000 / rate);
    const megabytes = Number(((1000 * widthBytes) / transferNs).toFixed(3));
    this.set("flash.channelBandwidth", key, transferNs === 0 ? "unlimited" : `${megabytes}MB/s`);
    if (megabytes < 1.01 * rate * widthBytes) return;
    const pace = transferNs === 0 ? "take no time" : `move ${Math.round(megabytes)} MB/s`;
    this.remarks.push(
      `As in MQSim, which cuts a transfer down to whole nanoseconds, channels at ${rate} MT/s ${pace}. ` +
        `For the rate as written, add --set flash.channelBandwidth=${rate * widthBytes}MB/s.`,
    );
  }

  /** SLC has only the LSB times, and MLC the MSB ones too. */
  private cells(): void {
    const { keys } = this;
    const cell = keys.word("Flash_Technology", ["SLC", "MLC", "TLC"]);
    const time = (setting: string, key: string): void =>
      this.set(setting, key, `${keys.number(key)}ns`);
    this.set("flash.cell", "Flash_Technology", cell.toLowerCase());
    time("flash.eraseTime", "Block_Erase_Latency");
    for (const verb of ["Read", "Program"]) {
      const [lower, middle, upper] = ["LSB", "CSB", "MSB"].map(
        (type) => `Page_${verb}_Latency_${type}`,
      );
      time(`flash.${verb.toLowerCase()}Time`, lower);
      if (cell === "SLC") continue;
      const [lowerNs, upperNs] = [keys.number(lower), keys.number(upper)];
      // Left as "same", it follows a --set of the lower page's time.
      if (upperNs !== lowerNs) time(`flash.upper${verb}Time`, upper);
      if (cell === "TLC" && 2 * keys.number(middle) !== lowerNs + upperNs) {
        this.remarks.push(
          `A middle page takes the mean of the other two here, so ${middle} is ${(lowerNs + upperNs) / 2} and not ${keys.number(middle)}.`,
        );
      }
    }
  }

  /** MQSim's schedulers fall through to "not now" wherever they mean to suspend. */
  private suspension(): void {
    const { keys } = this;
    const key = "CMD_Suspension_Support";
    const support = keys.word(key, ["NONE", "ERASE", "PROGRAM", "PROGRAM_ERASE"]);
    const switches = { PROGRAM: "scheduler.suspendPrograms", ERASE: "scheduler.suspendErases" };
    for (const setting of Object.values(switches))
      this.set(setting, key, false, this.firmwareDefaults);
    const timeKey = support.includes("PROGRAM") ? "Suspend_Program_Time" : "Suspend_Erase_Time";
    this.set("flash.suspendTime", timeKey, `${keys.number(timeKey)}ns`);
    const flags = Object.entries(switches)
      .filter(([word]) => support.includes(word))
      .map(([, setting]) => `--set ${setting}=true`);
    if (flags.length === 0) return;
    this.remarks.push(
      `MQSim never suspends, whatever ${key} says. To do so, each time in ${timeKey}, add ${flags.join(" ")}.`,
    );
  }

  private policies(): void {
    const { keys, firmwareDefaults: rows } = this;
    const [order, victim] = ["Plane_Allocation_Scheme", "GC_Block_Selection_Policy"];
    this.set("placement.order", order, keys.text(order).toUpperCase(), rows);
    this.set("gc.copyback", "Use_Copyback_for_GC", keys.isOn("Use_Copyback_for_GC"), rows);
    const policy = keys.word(victim, ["GREEDY", "FIFO", "RGA", "RANDOM", "RANDOM_P", "RANDOM_PP"]);
    const isDrawn = policy.startsWith("R");
    this.set("gc.victim", victim, isDrawn ? "randomised-greedy" : policy.toLowerCase(), rows);
    const draws = policy === "RGA" ? Math.floor(Math.log2(keys.number("Block_No_Per_Plane"))) : 1;
    if (isDrawn) this.set("gc.sampleSize", victim, draws, rows);
    if (policy.startsWith("RANDOM_")) this.remarks.push(`${policy} is taken as RANDOM.`);
  }
}

function isKnown({ section, key }: Entry): boolean {
  if (!Object.hasOwn(SECTIONS, section)) return false;
  const { read, meaningless } = SECTIONS[section];
  return (
    Object.hasOwn(read, key) ||
    meaningless.includes(key) ||
    (section === DEVICE && Object.hasOwn(ADVICE, key))
  );
}

function unknownNotice({ key, place }: Entry): string {
  const home = Object.keys(SECTIONS).find((section) => isKnown({ section, key, place, text: "" }));
  const names = Object.values(SECTIONS).flatMap(({ read }) => Object.keys(read));
  const hint = home === undefined ? didYouMean(key, names) : ` It belongs in ${basename(home)}.`;
  return `${place}: Passed over ${quote(key)}, as MQSim does.${hint}`;
}

function firmwareNotices(
  keys: Keys,
  given: readonly string[],
  defaults: readonly TypedSetting[],
): string[] {
  const advice = given
    .filter((key) => Object.hasOwn(ADVICE, key))
    .map((key) => `${key} (${ADVICE[key]})`);
  const applied = defaults.map(({ key, text }) => `${key}=${text}`).join(", ");
  const left =
    advice.length === 0
      ? ""
      : ` These are not applied, so set what is in brackets: ${advice.join(", ")}.`;
  const notice =
    `Unless the firmware or --set says otherwise, it sets ${applied}.${left} ` +
    "The firmware nearest to MQSim's, with its cache off, is bare.";
  if (keys.isOn("Ideal_Mapping_Table")) return [notice];
  return [
    notice,
    "CMT_Capacity is not applied, and each miss in that cache costs MQSim a further flash read. " +
      `To page the map here too, add --set map.cacheSize=${keys.number("CMT_Capacity")}.`,
  ];
}

export function readMqsimBoard(path: string, xml: string): MqsimBoard {
  const entries = readEntries(path, xml);
  const known = entries.filter(isKnown);
  const given = [...new Set(known.map(({ key }) => key))];
  const keys = new Keys(path, known);
  const { settings, firmwareDefaults, remarks } = new Translation(keys);
  const firmware = firmwareNotices(keys, given, firmwareDefaults);
  const meaningless = given.filter((key) =>
    Object.values(SECTIONS).some((section) => section.meaningless.includes(key)),
  );
  const repeated = given.filter((key) => known.filter((entry) => entry.key === key).length > 1);
  const listed = (words: string, items: readonly string[]): string[] =>
    items.length === 0 ? [] : [`${words}: ${items.join(", ")}.`];
  const notices = [
    ...listed("These keys have no meaning here", meaningless),
    ...listed("MQSim's defaults stand in for missing keys", [...keys.defaulted]),
    ...listed("As in MQSim, the last value holds for a repeated key", repeated),
    ...firmware,
    ...remarks,
  ].map((notice) => `${printable(basename(path))}: ${notice}`);
  const unknown = entries.filter((entry) => !isKnown(entry)).map(unknownNotice);
  return { settings: [...settings, ...firmwareDefaults], notices: [...unknown, ...notices] };
}
