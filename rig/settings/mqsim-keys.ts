// The keys of MQSim's ssdconfig.xml, as its source has them at 7ec40e3.

const LATENCIES = ["LSB", "CSB", "MSB"].flatMap((type) => [
  [`Page_Read_Latency_${type}`, "75000"],
  [`Page_Program_Latency_${type}`, "750000"],
]);

interface Section {
  /** With what MQSim takes for one that is left out. */
  readonly read: Readonly<Record<string, string>>;
  readonly meaningless: readonly string[];
}

export const SECTIONS: Readonly<Record<string, Section>> = {
  Host_Parameter_Set: {
    read: { PCIe_Lane_Bandwidth: "0.4", PCIe_Lane_Count: "4" },
    meaningless: [
      "SATA_Processing_Delay",
      "Enable_ResponseTime_Logging",
      "ResponseTime_Logging_Period_Length",
    ],
  },
  Device_Parameter_Set: {
    read: {
      HostInterface_Type: "NVME",
      Data_Cache_Capacity: "536870912",
      Overprovisioning_Ratio: "0.07",
      Flash_Channel_Count: "8",
      Flash_Channel_Width: "1",
      Channel_Transfer_Rate: "300",
      Chip_No_Per_Channel: "4",
      Plane_Allocation_Scheme: "CWDP",
      GC_Block_Selection_Policy: "RGA",
      Use_Copyback_for_GC: "false",
      Ideal_Mapping_Table: "false",
      CMT_Capacity: "2097152",
    },
    meaningless: [
      "Memory_Type",
      "Flash_Comm_Protocol",
      "Address_Mapping",
      "Caching_Mechanism",
      "Data_Cache_Sharing_Mode",
      "CMT_Sharing_Mode",
      ...["Row_Size", "Data_Rate", "Data_Busrt_Size", "tRCD", "tCL", "tRP"].map(
        (name) => `Data_Cache_DRAM_${name}`,
      ),
      "Preferred_suspend_erase_time_for_read",
      "Prefered_suspend_erase_time_for_read",
      "Preferred_suspend_erase_time_for_write",
      "Preferred_suspend_write_time_for_read",
    ],
  },
  "Device_Parameter_Set/Flash_Parameter_Set": {
    read: {
      Flash_Technology: "MLC",
      CMD_Suspension_Support: "ERASE",
      ...Object.fromEntries(LATENCIES),
      Block_Erase_Latency: "3800000",
      Block_PE_Cycles_Limit: "10000",
      Suspend_Erase_Time: "700000",
      Suspend_Program_Time: "100000",
      Die_No_Per_Chip: "2",
      Plane_No_Per_Die: "2",
      Block_No_Per_Plane: "2048",
      Page_No_Per_Block: "256",
      Page_Capacity: "8192",
    },
    meaningless: ["Page_Metadat_Capacity"],
  },
};

/** Of the device's keys, those that are left to the firmware or the run, and what sets the nearest thing here. */
export const ADVICE: Readonly<Record<string, string>> = {
  Transaction_Scheduling_Policy: "scheduler.policy",
  GC_Exec_Threshold: "gc.backgroundShare",
  Preemptible_GC_Enabled: "gc.backgroundShare",
  GC_Hard_Threshold: "gc.urgentFreeGroups",
  Dynamic_Wearleveling_Enabled: "wear.dynamic",
  Static_Wearleveling_Enabled: "wear.staticThreshold",
  Static_Wearleveling_Threshold: "wear.staticThreshold",
  Queue_Fetch_Size: "nvme.commandSlots",
  IO_Queue_Depth: "host.queueSize",
  Enabled_Preconditioning: "--precondition",
  Seed: "--seed",
};
