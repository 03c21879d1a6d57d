# A whole drive of 84 MiB, so that a first run reaches steady garbage collection in seconds.
format: 1
flash: { channels: 4, chips: 1, dies: 2, planes: 1, blocks: 96, pages: 16, pageSize: 8KiB }
dram.dataSize: 2MiB
checkpoint.interval: 64MiB
