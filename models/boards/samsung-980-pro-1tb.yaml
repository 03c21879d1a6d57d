# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.
# 10 results fitted: IOPS off by 1.1% at the median and 4.3% at worst; p99 off by 6.6% at the median and 19% at worst.
# 5 results held out: IOPS off by 0.8% at the median and 4.9% at worst; p99 off by 5.6% at the median and 14% at worst.
format: 1
capacity: 976562500KiB          # given
controller.latency: 3us         # not determined by the data
link.laneBandwidth: 985MB/s     # not determined by the data
link.packetSize: 256B           # not determined by the data
ecc.bandwidth: 2GB/s            # not determined by the data
ecc.latency: 18.4us             # fitted
flash.chips: 4                  # fitted
flash.dies: 1                   # not determined by the data
flash.blocks: 919               # not determined by the data
flash.pages: 1152               # not determined by the data
flash.pageSize: 16KiB           # not determined by the data
flash.overprovisioning: 0.1     # not determined by the data
flash.cell: tlc                 # not determined by the data
flash.readTime: 25us            # fitted
flash.middleReadTime: 42.9us    # fitted
flash.oneShot: true             # not determined by the data
flash.programTime: 575us        # not determined by the data
flash.eraseTime: 3.5ms          # not determined by the data
flash.channelBandwidth: 828MB/s # fitted
nvme.commandSlots: 269          # not determined by the data
buffer.size: 32MiB              # not determined by the data
buffer.dirtyShare: 0            # not determined by the data
cache.size: 0B                  # not determined by the data
host.softwareTime: 5.91us       # not determined by the data
host.coreTime: 3.2us            # fitted
