import type { Profile, SettingTexts } from "../sim/setting";
import type { boardSchema } from "./settings";

type BoardTexts = SettingTexts<typeof boardSchema>;

interface Shape {
  channels: number;
  chips: number;
  dies: number;
  planes: number;
  blocks: number;
  pages: number;
  pageSize: string;
}

function flash(shape: Shape): BoardTexts {
  const rows = Object.entries(shape).map(([name, value]) => [`flash.${name}`, value]);
  return { ...Object.fromEntries(rows), "ecc.engines": shape.channels };
}

/** The simulators that these boards come from charge nothing for the controller. */
const freeController: BoardTexts = {
  "cores.clock": "unlimited",
  "dram.bandwidth": "unlimited",
  "ecc.bandwidth": "unlimited",
  "ecc.latency": "0",
};

/** docs/boards.md says which figures have a source and which are estimates. */
export const boardProfiles: Readonly<Record<string, Profile>> = {
  ls2088a: {
    summary: "The Pensieve prototype: 8 ARM cores and MLC flash",
    settings: {},
  },
  reference: {
    summary: "A small drive with a free controller, for checks against theory and MQSim",
    settings: {
      ...flash({
        channels: 8,
        chips: 4,
        dies: 2,
        planes: 2,
        blocks: 256,
        pages: 64,
        pageSize: "8KiB",
      }),
      ...freeController,
      "dram.dataSize": "64MiB",
      "flash.overprovisioning": 0.25,
      "flash.programTime": "750us",
      "flash.endurance": 1e7,
    },
  },
  "intel-750": {
    summary: "Intel 750 400 GB: NVMe and MLC",
    settings: {
      ...flash({
        channels: 9,
        chips: 5,
        dies: 8,
        planes: 1,
        blocks: 683,
        pages: 512,
        pageSize: "4KiB",
      }),
      "controller.latency": "16us",
      "controller.commandRate": 435_000,
      "cache.readAhead": "1MiB",
      "flash.channelBandwidth": "250MB/s",
      "dram.dataSize": "800MiB",
      "power.capacitor": true,
      "flash.overprovisioning": 0.223,
      "flash.readTime": "60us",
      "flash.upperReadTime": "105us",
      "flash.programTime": "821us",
      "flash.upperProgramTime": "2250us",
      "flash.eraseTime": "3ms",
    },
  },
  "samsung-850-pro": {
    summary: "Samsung 850 PRO 256 GB: SATA and MLC",
    settings: {
      ...flash({
        channels: 8,
        chips: 4,
        dies: 4,
        planes: 1,
        blocks: 1024,
        pages: 512,
        pageSize: "4KiB",
      }),
      "link.type": "sata",
      "controller.latency": "15.5us",
      "controller.writeRate": 90_000,
      "dram.dataSize": "384MiB",
      "flash.overprovisioning": 0.0687,
      "flash.readTime": "40us",
      "flash.upperReadTime": "75us",
      "flash.programTime": "300us",
      "flash.upperProgramTime": "1600us",
      "flash.eraseTime": "3ms",
    },
  },
  "z-ssd": {
    summary: "Samsung Z-SSD SZ985 800 GB: NVMe and low-latency SLC",
    settings: {
      ...flash({
        channels: 16,
        chips: 1,
        dies: 8,
        planes: 8,
        blocks: 1364,
        pages: 384,
        pageSize: "2KiB",
      }),
      "controller.latency": "11us",
      "controller.commandRate": 750_000,
      "controller.writeRate": 170_000,
      "ecc.latency": "200ns",
      "ecc.bandwidth": "2GB/s",
      "dram.dataSize": "1GiB",
      "flash.overprovisioning": 0.271,
      "flash.cell": "slc",
      "flash.readTime": "3us",
      "flash.programTime": "80us",
      "flash.eraseTime": "1ms",
      "flash.suspendTime": "2us",
      "flash.channelBandwidth": "1200MB/s",
      "flash.endurance": 50000,
    },
  },
  "wd-960gb": {
    summary: "Fitted to fio's results from a WD WUS4B7696DSP303: data-centre NVMe",
    settings: {},
    file: "models/boards/wd-960gb.yaml",
  },
  "samsung-980-pro-1tb": {
    summary: "Fitted to fio's reads from a Samsung 980 PRO 1 TB, as it ran at PCIe 3.0 speed",
    settings: {},
    file: "models/boards/samsung-980-pro-1tb.yaml",
  },
  multistream: {
    summary: "The 64-chip drive of the RLAlloc paper's Table II",
    settings: {
      ...flash({
        channels: 8,
        chips: 8,
        dies: 2,
        planes: 2,
        blocks: 2048,
        pages: 64,
        pageSize: "4KiB",
      }),
      "dram.dataSize": "128MiB",
      "flash.overprovisioning": 0.1,
      "flash.programTime": "1100us",
      "flash.eraseTime": "5ms",
    },
  },
  "tlc-datacenter": {
    summary: "NVMe, 3D TLC with bit errors and slow, strong ECC",
    settings: {
      ...flash({
        channels: 8,
        chips: 2,
        dies: 2,
        planes: 2,
        blocks: 944,
        pages: 576,
        pageSize: "16KiB",
      }),
      "ecc.latency": "20us",
      "power.capacitor": true,
      "flash.cell": "tlc",
      "flash.errors": "on",
      "flash.readTime": "90us",
      "flash.programTime": "700us",
      "flash.eraseTime": "5ms",
      "flash.channelBandwidth": "800MB/s",
    },
  },
  "qlc-client": {
    summary: "NVMe, QLC behind an SLC cache that shrinks, after the Intel 660p 1 TB",
    settings: {
      ...flash({
        channels: 4,
        chips: 1,
        dies: 2,
        planes: 4,
        blocks: 684,
        pages: 3072,
        pageSize: "16KiB",
      }),
      "controller.commandRate": 230_000,
      "dram.dataSize": "32MiB",
      "flash.overprovisioning": 0.0703,
      "flash.cell": "qlc",
      "flash.oneShot": true,
      "flash.cacheReads": true,
      "flash.cachePrograms": true,
      "flash.readTime": "59us",
      "flash.upperReadTime": "170us",
      "flash.programTime": "4.2ms",
      "flash.slcReadTime": "45us",
      "flash.slcProgramTime": "250us",
      "flash.eraseTime": "15ms",
      "flash.channelBandwidth": "470MB/s",
      "flash.endurance": 1000,
      "em.parity": "off",
      "checkpoint.interval": "256GiB",
      "slc.share": 0.1367,
      "slc.leastShare": 0.0117,
      "slc.whenFull": "wait",
    },
  },
};
