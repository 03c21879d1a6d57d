import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { measureProgram, type Usage } from "./measure";

type Tree = { readonly [tag: string]: Tree | string | number | boolean };

function toXml(tree: Tree): string {
  const elements = Object.entries(tree).map(
    ([tag, value]) =>
      `<${tag}>${typeof value === "object" ? `\n${toXml(value)}\n` : value}</${tag}>`,
  );
  return elements.join("\n");
}

function ids(count: number): string {
  return Array.from({ length: count }, (_, id) => id).join();
}

export interface PlaneShape {
  readonly blocks: number;
  readonly pages: number;
}

/** The `reference` board with `bare` firmware, in MQSim's terms. */
function driveConfiguration({ blocks, pages }: PlaneShape): Tree {
  const latencies = ["LSB", "CSB", "MSB"].flatMap((type) => [
    [`Page_Read_Latency_${type}`, 75_000],
    [`Page_Program_Latency_${type}`, 750_000],
  ]);
  return {
    Execution_Parameter_Set: {
      Host_Parameter_Set: {
        PCIe_Lane_Bandwidth: 1,
        PCIe_Lane_Count: 4,
        Enable_ResponseTime_Logging: false,
      },
      Device_Parameter_Set: {
        Enabled_Preconditioning: false,
        HostInterface_Type: "NVME",
        Ideal_Mapping_Table: true,
        Plane_Allocation_Scheme: "CWDP",
        Transaction_Scheduling_Policy: "PRIORITY_OUT_OF_ORDER",
        Overprovisioning_Ratio: 0.25,
        GC_Block_Selection_Policy: "GREEDY",
        Static_Wearleveling_Enabled: false,
        Flash_Channel_Count: 8,
        Flash_Channel_Width: 1,
        Channel_Transfer_Rate: 333,
        Chip_No_Per_Channel: 4,
        Flash_Parameter_Set: {
          CMD_Suspension_Support: "NONE",
          ...Object.fromEntries(latencies),
          Block_Erase_Latency: 3_800_000,
          Die_No_Per_Chip: 2,
          Plane_No_Per_Die: 2,
          Block_No_Per_Plane: blocks,
          Page_No_Per_Block: pages,
          Page_Capacity: 8192,
        },
      },
    },
  };
}

function scenario(tracePath: string): Tree {
  const flow = {
    Priority_Class: "HIGH",
    Device_Level_Data_Caching_Mode: "TURNED_OFF",
    Channel_IDs: ids(8),
    Chip_IDs: ids(4),
    Die_IDs: ids(2),
    Plane_IDs: ids(2),
    Initial_Occupancy_Percentage: 0,
    File_Path: tracePath,
    Percentage_To_Be_Executed: 100,
    Relay_Count: 1,
    Time_Unit: "NANOSECOND",
  };
  return { MQSim_IO_Scenarios: { IO_Scenario: { IO_Flow_Parameter_Set_Trace_Based: flow } } };
}

export interface MqsimRun extends Usage {
  readonly requests: number;
  readonly meanLatencyUs: number;
}

export function measureMqsim(
  binary: string,
  trace: string,
  shape: PlaneShape,
  cwd: string,
): MqsimRun {
  writeFileSync(join(cwd, "drive.xml"), toXml(driveConfiguration(shape)));
  writeFileSync(join(cwd, "load.xml"), toXml(scenario(trace)));
  const usage = measureProgram(binary, ["-i", "drive.xml", "-w", "load.xml"], cwd);
  const results = readFileSync(join(cwd, "load_scenario_1.xml"), "utf8");
  const figure = (tag: string): number => Number(new RegExp(`<${tag}>([^<]*)`).exec(results)?.[1]);
  return {
    ...usage,
    requests: figure("Request_Count"),
    meanLatencyUs: figure("Device_Response_Time"),
  };
}
