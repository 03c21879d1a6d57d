import { choice, count, freeText, namesOf, quantity, toggle, type ValuesOf } from "../sim/setting";
import { AGE, CELSIUS, NUMBER, SHARE, SIZE, TIME } from "../sim/units";
import { cachePolicies } from "./buffer/cache-policies";
import { evictionPolicies } from "./buffer/eviction-policies";
import { MAX_CLASSES } from "./classifier/model";
import { codecs } from "./compression/codecs";
import { victimPolicies } from "./ftl/gc/victim-policies";
import { PLACEMENT_ORDERS } from "./ftl/placement-order";
import { MAX_STREAMS } from "./ftl/stream-policy";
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
  "extent.size": quantity(SIZE, {
    default: "off",
    min: "8KiB",
    max: "64KiB",
    only: "powers of two",
    words: ["off"],
    help: "Neighbouring chunks that are written together are compressed together, up to this size.",
  }),
  "compression.codec": choice("none", ["none", ...namesOf(codecs)], "A codec turns content on."),
  "compression.engine": toggle(false, "Run the codec on the board's engine, and not on the cores."),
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
  "dictionary.priority": choice(
    "foreground",
    ["foreground", "background"],
    "In the background, learning has only idle cores, and no chunk waits for its dictionary.",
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
    help: "Read cache of plain chunks. auto is half of dram.dataSize.",
  }),
  "cache.policy": choice("fifo", namesOf(cachePolicies), "What the read cache keeps."),
  "cache.readAhead": quantity(SIZE, {
    default: "0",
    min: "0",
    max: "64MiB",
    help: "How far ahead of a sequential reader the read cache is filled, up to half of its size.",
  }),
  "map.cacheSize": quantity(SIZE, {
    default: "all",
    min: "4KiB",
    max: "64GiB",
    words: ["all"],
    help: "DRAM for the chunk map. With a size, the map is paged from flash on demand.",
  }),

  "slc.share": quantity(SHARE, {
    default: "0",
    min: "0",
    max: "0.5",
    help: "What the SLC cache holds on an empty drive, as a share of the capacity. 0 is no cache.",
  }),
  "slc.leastShare": quantity(SHARE, {
    default: "same",
    min: "0",
    max: "0.5",
    words: ["same"],
    help: "What it shrinks to as the drive fills. This part is fixed, and comes out of the spare.",
  }),
  "slc.leastAtFill": quantity(SHARE, {
    default: "0.75",
    min: "0.01",
    max: "1",
    help: "How full the drive is when the cache has shrunk to that.",
  }),
  "slc.whenFull": choice(
    "direct",
    ["direct", "wait"],
    "Whether writes beyond a full cache go direct to native flash, or wait for folding.",
  ),
  "slc.idleTime": quantity(TIME, {
    default: "1s",
    min: "100us",
    max: "1h",
    words: ["never"],
    help: "After this long with no I/O, the cache is folded into native flash.",
  }),

  "idle.time": quantity(TIME, {
    default: "1ms",
    min: "1us",
    max: "1h",
    help: "After this long with no I/O command, firmware of your own is told that the drive is idle.",
  }),

  "checkpoint.interval": quantity(SIZE, {
    default: "auto",
    min: "2KiB",
    max: "1024TiB",
    words: ["auto", "off"],
    help: "Bytes programmed between checkpoints of the map, which bounds what recovery reads. auto keeps their cost under 0.4%.",
  }),
  "checkpoint.dies": count(
    1,
    1,
    4096,
    "The fewest dies that share a checkpoint, if the reserve has the blocks. A larger one fills a block on each die that it uses.",
  ),

  "group.width": quantity(NUMBER, {
    default: "all",
    min: "1",
    max: "16384",
    only: "whole numbers",
    words: ["all", "chip"],
    help: "Dies that a block group spans, rounded down to a divisor of the die count. chip keeps each group in one chip.",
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

  "streams.count": quantity(NUMBER, {
    default: "auto",
    min: "1",
    max: String(MAX_STREAMS),
    only: "whole numbers",
    words: ["auto"],
    help: "Streams, each with block groups of its own. auto is one for each tenant, or 16 when serving, as far as the spare space allows.",
  }),
  "streams.inference": choice(
    "off",
    ["off", "frequency"],
    "Sorts untagged writes into streams by how often their chunks are rewritten.",
  ),
  allocator: choice(
    "shared",
    ["shared", "static", "dynamic", "isolate", "rlalloc", "rlalloc-paper"],
    "Which chips each stream writes to. Any but shared makes group.width chip.",
  ),
  "allocator.interval": quantity(TIME, {
    default: "10ms",
    min: "100us",
    max: "1h",
    help: "Time between an allocator's decisions.",
  }),
  "allocator.isolation": choice(
    "auto",
    ["auto", "always"],
    "With auto, a tenant under --protect gets no chips of its own if the flash's timing says that sharing meets its target.",
  ),
  "allocator.idleTime": quantity(TIME, {
    default: "500ms",
    min: "1ms",
    max: "1h",
    words: ["never"],
    help: "A tenant under --protect lends all of its chips once it has read nothing for this long, and for twice its longest pause.",
  }),
  "rlalloc.actions": choice(
    "trained",
    ["trained", "untrained", "random"],
    "The last two are yardsticks: random weights, and random actions.",
  ),
  "rlalloc.exploration": quantity(SHARE, {
    default: "0.01",
    min: "0",
    max: "1",
    help: "The chance of a random action.",
  }),
  "rlalloc.learning": toggle(true, "Go on learning from the drive's own rewards."),
  "rlalloc.tailWeight": quantity(SHARE, {
    default: "0.5",
    min: "0",
    max: "1",
    help: "The weight of tail latency in the reward. The rest goes to throughput.",
  }),
  "gc.victim": choice("greedy", namesOf(victimPolicies), "Which block group to collect."),
  "gc.sampleSize": count(8, 1, 4096, "Groups that randomised-greedy draws for each choice."),
  "gc.urgentFreeGroups": count(
    3,
    2,
    4096,
    "With fewer free groups in a lane, GC ranks with host writes and paces them. " +
      "Each further stream in use adds one, where the spare allows.",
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

  "em.steps": freeText(
    "retry,calibrate,soft,neighbour,parity",
    "calibrate,soft,parity",
    "What is tried, in order, when the hard decode fails. none tries nothing.",
  ),
  "em.retryLevels": count(
    28,
    1,
    64,
    "Levels in the read-retry table. The last seventh are for read disturb, and the rest for retention.",
  ),
  "em.softLevels": count(6, 1, 7, "Soft decodes, each with one more sense than the last."),
  "em.rememberLevels": toggle(true, "Start each read at the level that last worked in its block."),
  "em.parity": choice(
    "auto",
    ["auto", "on", "off"],
    "Give one die of each block group to parity. auto does so on flash that errs, if groups span 4 dies or more.",
  ),
  "em.refreshReads": quantity(NUMBER, {
    default: "1000",
    min: "1",
    max: "1e9",
    words: ["off"],
    help: "A group is rewritten once one of its blocks has had this many reads for each page.",
  }),
  "em.refreshAge": quantity(AGE, {
    default: "off",
    min: "1s",
    max: "100y",
    words: ["off"],
    help: "A group is rewritten once its data is this old, as at 30 °C.",
  }),
  "em.refreshAfterSoft": toggle(
    true,
    "A group is rewritten once a read in it has needed a soft decode or parity.",
  ),
  "em.retireAfter": quantity(NUMBER, {
    default: "4",
    min: "1",
    max: "255",
    only: "whole numbers",
    words: ["off"],
    help: "A block is retired at its next erase once this many of its reads would not decode, while half of the spare blocks are left.",
  }),
  "thermal.throttleAt": quantity(CELSIUS, {
    default: "off",
    min: "0",
    max: "150",
    words: ["off"],
    help: "In °C. Above it, commands are held back, so that the dies work a tenth less of the time for each further degree, down to 5%.",
  }),
  "scheduler.policy": choice(
    "read-first",
    namesOf(schedulerPolicies),
    "What a free die does next.",
  ),
  "scheduler.maxReadsInRow": count(16, 1, 1e6, "Reads that may pass or pause one waiting write."),
  "scheduler.suspendInterval": quantity(TIME, {
    default: "off",
    min: "1us",
    max: "1s",
    words: ["off"],
    help:
      "How long a write runs before each pause. " +
      "With a time, scheduler.maxReadsInRow is for each pause, and with off for the whole write.",
  }),
  "scheduler.multiPlane": toggle(true, "Run like operations on one die's planes as one command."),
  "scheduler.suspendPrograms": toggle(true, "Pause a program for a host read."),
  "scheduler.suspendErases": toggle(true, "Pause an erase for a host read."),
};

export type FirmwareSettings = ValuesOf<typeof firmwareSchema>;

export function chunkBytesOf(
  settings: Pick<FirmwareSettings, "chunk.size">,
  pageBytes: number,
): number {
  const size = settings["chunk.size"];
  return size === "page" ? Math.max(pageBytes, 4096) : size;
}

/** The dies that a block group spans. */
export function groupDiesOf(
  settings: Pick<FirmwareSettings, "group.width">,
  { dies, diesPerChip }: { dies: number; diesPerChip: number },
): number {
  const wanted = settings["group.width"];
  if (wanted === "chip") return diesPerChip;
  let width = wanted === "all" ? dies : Math.min(wanted, dies);
  while (dies % width !== 0) width--;
  return width;
}

export function usesRlAlloc({ allocator }: Pick<FirmwareSettings, "allocator">): boolean {
  return allocator === "rlalloc" || allocator === "rlalloc-paper";
}
