import { choice, count, quantity, type Setting, type ValuesOf, toggle } from "../sim/setting";
import { BANDWIDTH, CELSIUS, FREQUENCY, NUMBER, SHARE, SIZE, TIME } from "../sim/units";

function cycles(initial: number, help: string): Setting<number> {
  return quantity(NUMBER, { default: String(initial), min: "0", max: "1e9", help });
}

function time(initial: string, help: string): Setting<number> {
  return quantity(TIME, { default: initial, min: "0", max: "1s", help });
}

function timeOrSame(help: string): Setting<number | "same"> {
  return quantity(TIME, { default: "same", min: "0", max: "1s", words: ["same"], help });
}

function bandwidth(initial: string, help: string): Setting<number | "unlimited"> {
  const limits = { min: "1MB/s", max: "1000GB/s" };
  return quantity(BANDWIDTH, { default: initial, ...limits, words: ["unlimited"], help });
}

function rate(help: string): Setting<number | "unlimited"> {
  return quantity(NUMBER, {
    default: "unlimited",
    min: "1000",
    max: "1e9",
    words: ["unlimited"],
    help,
  });
}

function failureShare(help: string): Setting<number> {
  return quantity(SHARE, { default: "0", min: "0", max: "0.5", help });
}

/** The defaults are the `ls2088a` profile. */
export const boardSchema = {
  capacity: quantity(SIZE, {
    default: "auto",
    min: "1MiB",
    max: "64TiB",
    words: ["auto", "model"],
    help:
      "Bytes exposed to the host; the flash is resized to match. " +
      "auto keeps the flash as it is, and model is the smallest faithful scale model.",
  }),

  "controller.latency": time("0", "A fixed delay for each I/O command, which holds up no other."),
  "controller.jitter": time(
    "0",
    "The mean of a further, random delay of each completion, which is exponential.",
  ),
  "controller.commandRate": rate(
    "The most I/O commands that the controller takes in a second, however many cores it has.",
  ),
  "controller.writeRate": rate("The same for write commands alone."),
  "cores.count": count(8, 1, 256, "ARM cores that run the firmware."),
  "cores.clock": quantity(FREQUENCY, {
    default: "2GHz",
    min: "1MHz",
    max: "100GHz",
    words: ["unlimited"],
    help: "Clock rate of each core.",
  }),
  "cycles.command": cycles(4000, "Cycles to fetch, check and complete one command."),
  "cycles.chunk": cycles(100, "Cycles to look up or update one chunk of a command."),
  "cycles.gcPage": cycles(500, "Cycles for garbage collection to examine one page."),
  "cycles.lz4Compress": cycles(10, "Cycles per plain byte to compress with LZ4."),
  "cycles.lz4Decompress": cycles(2, "Cycles per plain byte to decompress with LZ4."),
  "cycles.deflateCompress": cycles(80, "Cycles per plain byte to compress with deflate."),
  "cycles.deflateDecompress": cycles(12, "Cycles per plain byte to decompress with deflate."),
  "cycles.huffmanCompress": cycles(
    12,
    "Cycles per plain byte to Huffman-code, or to train a table.",
  ),
  "cycles.huffmanDecompress": cycles(12, "Cycles per plain byte to Huffman-decode."),
  "cycles.classify": cycles(27000, "Cycles to classify one chunk: the paper's 13.5 µs at 2 GHz."),
  "cycles.dictionaryTrain": cycles(40, "Cycles per byte of samples to train an LZ dictionary."),
  "cycles.engineJob": cycles(1000, "Cycles to hand the engine one job and take its result."),
  "cycles.multiplyAdd": cycles(0.25, "Cycles for each multiply-add of a neural network."),

  "engine.bandwidth": bandwidth(
    "2.5GB/s",
    "Plain bytes a second through the compression engine, in both directions together.",
  ),
  "engine.latency": time(
    "5us",
    "A fixed delay for each job of the engine, which holds up no other.",
  ),
  "engine.dictionaryTime": time(
    "3us",
    "Time for the engine to load another dictionary than its last.",
  ),

  "dram.size": quantity(SIZE, {
    default: "4GiB",
    min: "64KiB",
    max: "1TiB",
    help: "DRAM on the board. Firmware whose tables and buffers need more is refused.",
  }),
  "dram.dataSize": quantity(SIZE, {
    default: "512MiB",
    min: "0",
    max: "64GiB",
    help: "The part of DRAM meant for host data. It shrinks in step with the capacity.",
  }),
  "dram.bandwidth": bandwidth("12.8GB/s", "Shared by all transfers to and from host and flash."),

  "link.type": choice("pcie", ["pcie", "sata"], "SATA is 600 MB/s, half duplex, 32 commands."),
  "link.lanes": count(4, 1, 32, "PCIe lanes."),
  "link.laneBandwidth": bandwidth("1GB/s", "Bandwidth of one PCIe lane, each way."),
  "link.packetSize": quantity(SIZE, {
    default: "128",
    min: "64",
    max: "4KiB",
    only: "powers of two",
    help: "Largest PCIe payload. Each packet adds 28 bytes.",
  }),

  "ecc.engines": count(8, 1, 256, "ECC engines, shared by all channels."),
  "ecc.bandwidth": bandwidth("1GB/s", "Rate at which one engine encodes or decodes."),
  "ecc.latency": time("2us", "Time from the last byte read to corrected data."),

  "ecc.correctableBits": quantity(NUMBER, {
    default: "auto",
    min: "1",
    max: "1000",
    only: "whole numbers",
    words: ["auto"],
    help: "Bit errors in 1 KiB that a hard decode corrects. auto is 120 for QLC, 72 for TLC, and else 24.",
  }),
  "flash.channels": count(8, 1, 64, "Buses between the controller and the chips."),
  "flash.chips": count(1, 1, 64, "Chips per channel."),
  "flash.dies": count(4, 1, 16, "Dies per chip."),
  "flash.planes": count(2, 1, 16, "Planes per die."),
  "flash.blocks": count(2048, 6, 1 << 23, "Blocks per plane."),
  "flash.pages": count(256, 2, 16384, "Pages per block."),
  "flash.pageSize": quantity(SIZE, {
    default: "8KiB",
    min: "2KiB",
    max: "64KiB",
    only: "powers of two",
    help: "Data bytes in a page.",
  }),
  "flash.spareSize": quantity(SIZE, {
    default: "auto",
    min: "0",
    max: "8KiB",
    words: ["auto"],
    help: "Spare bytes per page left to firmware after ECC. auto is 14 per KiB, and at least 64.",
  }),
  "flash.overprovisioning": quantity(SHARE, {
    default: "0.125",
    min: "0.01",
    max: "0.9",
    help: "Share of the raw flash that is hidden from the host.",
  }),
  "flash.cell": choice(
    "mlc",
    ["slc", "mlc", "tlc", "qlc"],
    "Pages cycle through 1, 2, 3 or 4 types.",
  ),
  "flash.readTime": time("75us", "Array time to read a lower page."),
  "flash.upperReadTime": timeOrSame("The same for an upper page."),
  "flash.middleReadTime": quantity(TIME, {
    default: "between",
    min: "0",
    max: "1s",
    words: ["between"],
    help: "The same for a middle page, which in many chips is the slowest.",
  }),
  "flash.partReadShare": quantity(SHARE, {
    default: "1",
    min: "0.1",
    max: "1",
    help: "The share of those times that it takes to read 4 KiB or less of a larger page.",
  }),
  "flash.independentReads": toggle(
    false,
    "Each plane of a die can read on its own, at any page and time.",
  ),
  "flash.cacheReads": toggle(false, "A die senses the next page while it sends the last."),
  "flash.cachePrograms": toggle(
    false,
    "A die takes the next program's data while it is at work on one.",
  ),
  "flash.oneShot": toggle(
    false,
    "A word line is programmed on all of a die's planes by one command, which takes the sum of its pages' times. A flush pads it.",
  ),
  "flash.programTime": time("1.3ms", "Array time to program a lower page."),
  "flash.upperProgramTime": timeOrSame(
    "The same for an upper page. Middle pages lie evenly between.",
  ),
  "flash.slcReadTime": time("25us", "Array time to read a page of the SLC cache."),
  "flash.slcProgramTime": time("200us", "Array time to program a page of the SLC cache."),
  "flash.eraseTime": time("3.8ms", "Array time to erase a block."),
  "flash.wholeEraseTime": timeOrSame(
    "For scale models: a few blocks take this long to erase and the rest no time, so that the mean is flash.eraseTime.",
  ),
  "flash.suspendTime": time("20us", "Time for a program or erase to pause for a read."),
  "flash.safePointInterval": time(
    "0",
    "A program or erase can begin to pause only this often, as at the end of a pulse.",
  ),
  "flash.resumeTime": time("0", "Time that a paused program or erase takes to get going again."),
  "flash.commandTime": time("300ns", "Channel time for the command and address of an operation."),
  "flash.channelBandwidth": bandwidth("333MB/s", "Data rate of one channel."),
  "flash.endurance": count(
    3000,
    1,
    1e7,
    "Rated erases per block. Blocks wear out from here on, on average at 1.5 times this.",
  ),
  "flash.reserveBlocks": quantity(NUMBER, {
    default: "auto",
    min: "16",
    max: "1e8",
    only: "whole numbers",
    words: ["auto"],
    help: "Further blocks, for checkpoints and to replace bad ones. auto is 3% of the rest, and at least 48.",
  }),
  "flash.factoryBadShare": failureShare("Blocks that come marked as bad."),
  "flash.programFailShare": failureShare("Programs that fail, and leave their block bad."),
  "flash.eraseFailShare": failureShare("Erases that fail, and leave their block bad."),

  "flash.errors": choice(
    "auto",
    ["auto", "on", "off"],
    "Whether reads have bit errors. auto turns them on when an age. or fault. setting is given.",
  ),
  "flash.temperature": quantity(CELSIUS, {
    default: "30",
    min: "0",
    max: "125",
    help: "In °C, around the drive while it runs. Data ages faster when it is hot.",
  }),
  "thermal.rise": quantity(CELSIUS, {
    default: "0",
    min: "0",
    max: "200",
    help: "How many °C the drive settles above flash.temperature when every die is always at work.",
  }),
  "thermal.timeConstant": quantity(TIME, {
    default: "30s",
    min: "1ms",
    max: "1h",
    help: "The time in which the temperature goes 63% of the way to where it will settle.",
  }),
  "power.capacitor": toggle(
    false,
    "Holds the drive up after a cut until its buffer is on flash, so a flush need not wait.",
  ),
};

export type BoardSettings = ValuesOf<typeof boardSchema>;

/** Nanoseconds per unit at a rate given per second. */
export function nsPerUnit(ratePerSecond: number | "unlimited"): number {
  return ratePerSecond === "unlimited" ? 0 : 1e9 / ratePerSecond;
}
