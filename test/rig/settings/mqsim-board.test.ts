import { expect } from "chai";
import { join } from "node:path";
import { array, compare, run, tune } from "../../../index";
import { configure } from "../../../rig/settings/configure";
import { GiB, MiB } from "../../../sim/units";
import { directoryWith, fileWith, job, refusal } from "../../support/files";

const elements = (keys) =>
  Object.entries(keys)
    .map(([key, value]) => `<${key}>${value}</${key}>\n`)
    .join("");

const xml = ({ host = {}, device = {}, flash = {} }) =>
  `<?xml version="1.0"?>\n<Execution_Parameter_Set>\n<Host_Parameter_Set>\n${elements(host)}</Host_Parameter_Set>\n` +
  `<Device_Parameter_Set>\n${elements(device)}<Flash_Parameter_Set>\n${elements(flash)}</Flash_Parameter_Set>\n` +
  "</Device_Parameter_Set>\n</Execution_Parameter_Set>\n";

const board = (sections) => fileWith("ssdconfig.xml", xml(sections));
const noticesOf = (path) => configure({ board: path }).notices.join("\n");
const SMALL = {
  device: {
    Flash_Channel_Count: 2,
    Chip_No_Per_Channel: 1,
    Data_Cache_Capacity: MiB,
    Overprovisioning_Ratio: 0.25,
    Memory_Type: "FLASH",
  },
  flash: { Block_No_Per_Plane: 64, Page_No_Per_Block: 16 },
};

describe("MQSim's ssdconfig.xml", () => {
  it("has MQSim's defaults for missing keys, and says so", () => {
    const { settings, notices } = configure({ board: board({}) });
    expect(settings).to.include({
      "link.laneBandwidth": 0.4e9,
      "link.lanes": 4,
      "dram.dataSize": 0.5 * GiB,
      "flash.channels": 8,
      "flash.chips": 4,
      "flash.dies": 2,
      "flash.planes": 2,
      "flash.blocks": 2048,
      "flash.pages": 256,
      "flash.pageSize": 8192,
      "flash.overprovisioning": 0.07,
      "flash.eraseTime": 3.8e6,
      "flash.endurance": 10000,
      "cores.clock": "unlimited",
    });
    expect(notices.join()).to.match(/defaults stand in.*PCIe_Lane_Bandwidth=0.4/);
  });

  // MQSim gave 102 and 777 µs, and cuts its figures down to whole microseconds.
  it("gives MQSim's latency at depth 1", async () => {
    const path = board({
      ...SMALL,
      host: { PCIe_Lane_Bandwidth: "1.00000" },
      device: { ...SMALL.device, Channel_Transfer_Rate: 333 },
    });
    const latencyUs = async (way) =>
      (await run(job(`rw=rand${way} bs=8k size=1m`), { board: path, firmware: "bare" })).latencyUs[
        way
      ].mean;
    expect([await latencyUs("read"), await latencyUs("write")].map(Math.floor)).to.deep.equal([
      102, 777,
    ]);
  });

  it("cuts a transfer down to whole nanoseconds", () => {
    const bandwidth = (Channel_Transfer_Rate, Flash_Channel_Width) =>
      configure({ board: board({ device: { Channel_Transfer_Rate, Flash_Channel_Width } }) })
        .settings["flash.channelBandwidth"];
    expect([
      bandwidth(200, 2),
      bandwidth(400, 1),
      bandwidth(800, 2),
      bandwidth(1200, 1),
    ]).to.deep.equal([400e6, 500e6, 2000e6, "unlimited"]);
    expect(noticesOf(board({ device: { Channel_Transfer_Rate: 800 } }))).to.match(
      /move 1000 MB\/s.*channelBandwidth=800MB\/s/,
    );
  });

  it("takes the page times that the cell has", () => {
    const times = {
      Page_Read_Latency_LSB: 40000,
      Page_Read_Latency_CSB: 50000,
      Page_Read_Latency_MSB: 90000,
    };
    const of = (Flash_Technology) => {
      const { settings, notices } = configure({
        board: board({ flash: { ...times, Flash_Technology } }),
      });
      return [
        settings["flash.cell"],
        settings["flash.readTime"],
        settings["flash.upperReadTime"],
        /CSB is 65000 and not 50000/.test(notices.join()),
      ];
    };
    expect(["SLC", "mlc", "TLC"].map(of)).to.deep.equal([
      ["slc", 40000, "same", false],
      ["mlc", 40000, 90000, false],
      ["tlc", 40000, 90000, true],
    ]);
  });

  it("gives the firmware defaults, which a firmware and --set override", () => {
    const path = board({
      device: { Plane_Allocation_Scheme: "pdwc", Use_Copyback_for_GC: "TRUE" },
    });
    expect(configure({ board: path }).settings).to.include({
      "placement.order": "PDWC",
      "gc.copyback": true,
      "gc.victim": "randomised-greedy",
      "gc.sampleSize": 11,
      "scheduler.suspendErases": false,
    });
    const firmware = fileWith("own.yaml", "gc.victim: fifo");
    expect(configure({ board: path, firmware, set: { "gc.copyback": false } }).settings).to.include(
      {
        "placement.order": "PDWC",
        "gc.copyback": false,
        "gc.victim": "fifo",
      },
    );
  });

  it("names each key that it does not apply", () => {
    const notices = noticesOf(
      board({
        host: { SATA_Processing_Delay: 1, Page_Capacity: 4096 },
        device: {
          Data_Cache_DRAM_tCL: 13,
          GC_Hard_Threshold: 0.1,
          CMT_Capacity: 1234567,
          Flash_Chanel_Count: 2,
        },
      }),
    );
    expect(notices).to.match(/no meaning here: SATA_Processing_Delay, Data_Cache_DRAM_tCL\./);
    expect(notices)
      .to.include("GC_Hard_Threshold (gc.urgentFreeGroups)")
      .and.include("map.cacheSize=1234567");
    expect(notices).to.match(
      /xml:5: Passed over "Page_Capacity", as MQSim does. It belongs in Flash_Parameter_Set/,
    );
    expect(notices).to.match(/"Flash_Chanel_Count".*Did you mean Flash_Channel_Count/);
  });

  it("is read with comments, in UTF-16, and with a closing tag that MQSim would not check", () => {
    const text = xml({ flash: { Die_No_Per_Chip: " 4 <!-- <b>8</b> -->" } }).replace(
      "</Die_No_Per_Chip>",
      "</Die>",
    );
    const path = fileWith("drive", Buffer.from(`\ufeff${text}`, "utf16le"));
    expect(configure({ board: path }).settings["flash.dies"]).to.equal(4);
  });

  const refusals = [
    [xml({ flash: { Page_Capacity: "8KB" } }), /xml:7: Page_Capacity: "8KB" is not a plain number/],
    [xml({ flash: { Page_Capacity: 5000 } }), /xml:7: Page_Capacity: .*flash.pageSize/],
    [
      xml({ flash: { Flash_Technology: "QLC" } }),
      /xml:7: Flash_Technology: "QLC" is not one of SLC, MLC, TLC/,
    ],
    [
      xml({ device: { Channel_Transfer_Rate: 0 } }),
      /xml:6: Channel_Transfer_Rate: "0" must be 1 or more/,
    ],
    [xml({}).slice(0, -30), /is never closed|tag is broken/],
    [
      xml({ host: { PCIe_Lane_Count: 4, PCIe_Lane_Bandwidth: 1 } }).replace(
        "</PCIe_Lane_Count>",
        "",
      ),
      /xml:4: "PCIe_Lane_Count" is never closed/,
    ],
    ["<MQSim_IO_Scenarios></MQSim_IO_Scenarios>", /xml:1: .*no workload file/],
  ];
  for (const [text, message] of refusals) {
    it(`is refused with ${message}`, async () =>
      expect(await refusal(run("rand-read", { board: fileWith("ssdconfig.xml", text) }))).to.match(
        message,
      ));
  }

  it("is no firmware", async () =>
    expect(await refusal(run("rand-read", { firmware: board({}) }))).to.include(
      "goes with --board",
    ));

  it("serves compare, array and tune, each with its notices (long)", async () => {
    const [workload, notices] = [job("rw=randrw bs=8k size=2m io_size=25m norandommap"), []];
    const options = { board: board(SMALL), workers: 1, onNotice: (text) => notices.push(text) };
    const verbs = [
      () => compare(workload, { ...options, firmware: ["conventional", "bare"] }),
      () =>
        array(workload, { board: options.board, onNotice: options.onNotice, policy: ["baseline"] }),
      () =>
        tune(workload, {
          ...options,
          budget: 1,
          other: [workload],
          db: join(directoryWith(), "db"),
          out: join(directoryWith(), "tuned"),
        }),
    ];
    for (const verb of verbs) {
      notices.length = 0;
      const result = await verb();
      expect(`${notices.join()} ${JSON.stringify(result)}`, String(verb)).to.include(
        "no meaning here: Memory_Type",
      );
    }
  });
});
