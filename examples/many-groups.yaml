# A drive of 870 MiB with as many block groups as a real one has, for sepbit.ts.
format: 1
flash:
  channels: 4
  dies: 1
  planes: 1
  blocks: 2048
  pages: 32
  pageSize: 4KiB
  overprovisioning: 0.15
dram.dataSize: 2MiB
