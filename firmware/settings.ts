import { choice, count, namesOf, quantity, toggle, type ValuesOf } from "../sim/setting";
import { NUMBER, SHARE, SIZE, TIME } from "../sim/units";
import { evictionPolicies } from "./buffer/eviction-policies";
import { MAX_CLASSES } from "./classifier/model";
import { codecs } from "./compression/codecs";
import { victimPolicies } from "./ftl/gc/victim-policies";
import { PLACEMENT_ORDERS } from "./ftl/placement-order";
import { wearPolicies } from "./ftl/wear-policies";
import { schedulerPolicies } from "./scheduler/scheduler-policies";

/** The defaults are the `conventional` preset. */
export const firmwareSchema = {
  "nvme.blockSize": quantity(SIZE, {
    default: "512",
    min: "512",
    max: "4KiB",
    only: "powers of two",
    help: "Logical block size that the drive comes formatted with: 512 or 4096.",
  }),
  "nvme.maxTransfer": quantity(SIZE, {
    default: "128KiB",
    min: "8KiB",
    max: "4MiB",
    only: "powers of two",
    help: "Largest transfer of one command. The driver splits longer requests.",
  }),
  "nvme.commandSlots": count(4096, 1, 65536, "I/O commands that the controller works on at once."),

  "chunk.size": quantity(SIZE, {
    default: "4KiB",
    min: "4KiB",
    max: "1MiB",
    only: "powers of two",
    words: ["page"],
    help: "The unit that is mapped and compressed. page is the flash page, but at least 4 KiB.",
  }),
  "chunk.allocation": choice(
    "packed",
    ["packed", "whole-pages"],
    "Whether stored chunks lie end to end, or each starts a new page.",
  ),
  "compression.codec": choice("none", ["none", ...namesOf(codecs)], "A codec turns content on."),
  "compression.bypass": toggle(
    true,
    "With a classifier, keep classes that do not compress from the codec.",
  ),
  "compression.dictionaries": toggle(
    false,
    "Share a dictionary, or a Huffman table, among the chunks of a class.",
  ),
  "classifier.classes": quantity(NUMBER, {
    default: "off",
    min: "2",
    max: String(MAX_CLASSES),
    only: "whole numbers",
    words: ["off", "best"],
    help: "Which of the model's forests to use. best is the one that training chose. off makes everything one class.",
  }),
  "dictionary.learning": toggle(
    true,
    "Learn dictionaries from the data written. Without it, only a model's are used.",
  ),
  "dictionary.adoption": choice(
    "if-it-pays",
    ["if-it-pays", "always"],
    "With always, a class takes its first dictionary whether or not it saves anything.",
  ),
  "dictionary.size": quantity(SIZE, {
    default: "60KiB",
    min: "1KiB",
    max: "60KiB",
    help: "Largest LZ dictionary. Deflate can use 32 KiB at most.",
  }),
  "dictionary.memory": quantity(SIZE, {
    default: "64MiB",
    min: "1KiB",
    max: "1GiB",
    help: "DRAM for the dictionaries in use. When it is full, no more are made.",
  }),
  "dictionary.sampleMemory": quantity(SIZE, {
    default: "32MiB",
    min: "64KiB",
    max: "1GiB",
    help: "DRAM for recent data to learn from, shared equally by the classes.",
  }),
  "dictionary.cycleShare": quantity(SHARE, {
    default: "1",
    min: "0.01",
    max: "100",
    help: "Cycles for training and trying dictionaries, as a share of those spent compressing.",
  }),

  "buffer.size": quantity(SIZE, {
    default: "auto",
    min: "0",
    max: "64GiB",
    words: ["auto"],
    help: "Write buffer. With 0, a write completes only once it is on flash. auto is half of dram.dataSize.",
  }),
  "buffer.dirtyShare": quantity(SHARE, {
    default: "0.5",
    min: "0",
    max: "0.95",
    help: "Share of the buffer that may hold unwritten data before some is sent to flash.",
  }),
  "buffer.idleTime": quantity(TIME, {
    default: "100ms",
    min: "1us",
    max: "1h",
    words: ["never"],
    help: "After this long with no write, the whole buffer is sent to flash.",
  }),
  "buffer.eviction": choice(
    "lru",
    namesOf(evictionPolicies),
    "Which chunk leaves the buffer next.",
  ),
  "cache.size": quantity(SIZE, {
    default: "auto",
    min: "0",
    max: "64GiB",
    words: ["auto"],
    help: "First-in first-out read cache of plain chunks. auto is half of dram.dataSize.",
  }),
  "map.cacheSize": quantity(SIZE, {
    default: "all",
    min: "4KiB",
    max: "64GiB",
    words: ["all"],
    help: "DRAM for the chunk map. With a size, the map is paged from flash on demand.",
  }),

  "checkpoint.interval": quantity(SIZE, {
    default: "auto",
    min: "2KiB",
    max: "1024TiB",
    words: ["auto", "off"],
    help: "Bytes programmed between checkpoints of the map, which bounds what recovery reads. auto keeps their cost under 0.4%.",
  }),

  "group.width": quantity(NUMBER, {
    default: "all",
    min: "1",
    max: "16384",
    only: "whole numbers",
    words: ["all"],
    help: "Dies that a block group spans, rounded down to a divisor of the die count.",
  }),
  "group.allPlanes": toggle(true, "Whether a group takes a block from every plane of its dies."),
  "placement.mode": choice(
    "dynamic",
    ["dynamic", "static"],
    "With narrow groups: write where the dies are least busy, or where the address says.",
  ),
  "placement.order": choice(
    "CWDP",
    PLACEMENT_ORDERS,
    "The order in which successive pages vary Channel, Way (chip), Die and Plane, fastest first.",
  ),

  "gc.victim": choice("greedy", namesOf(victimPolicies), "Which block group to collect."),
  "gc.sampleSize": count(8, 1, 4096, "Groups that randomised-greedy draws for each choice."),
  "gc.urgentFreeGroups": count(
    3,
    2,
    4096,
    "With fewer free groups in a lane, GC ranks with host writes and paces them.",
  ),
  "gc.backgroundShare": quantity(SHARE, {
    default: "0.1",
    min: "0",
    max: "0.9",
    help: "Share of the spare space that GC tries to keep erased, when the host leaves dies idle.",
  }),
  "gc.copyback": toggle(false, "Move fully valid, uncompressed pages inside their plane."),
  "wear.dynamic": choice("least-worn", namesOf(wearPolicies), "Which free group to open."),
  "wear.staticThreshold": quantity(NUMBER, {
    default: "100",
    min: "1",
    max: "1e6",
    only: "whole numbers",
    words: ["off"],
    help: "Data is moved out of a group that is this many erases behind the most worn.",
  }),

  "scheduler.policy": choice(
    "read-first",
    namesOf(schedulerPolicies),
    "What a free die does next.",
  ),
  "scheduler.maxReadsInRow": count(16, 1, 1e6, "Reads that may pass or pause one waiting write."),
  "scheduler.multiPlane": toggle(true, "Run like operations on one die's planes as one command."),
  "scheduler.suspendPrograms": toggle(true, "Pause a program for a host read."),
  "scheduler.suspendErases": toggle(true, "Pause an erase for a host read."),
};

export type FirmwareSettings = ValuesOf<typeof firmwareSchema>;

export function chunkBytesOf(settings: FirmwareSettings, pageBytes: number): number {
  const size = settings["chunk.size"];
  return size === "page" ? Math.max(pageBytes, 4096) : size;
}
