# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.
# 10 results fitted: IOPS off by 0.9% at the median and 4.5% at worst; p99 off by 7.4% at the median and 22% at worst.
# 5 results held out: IOPS off by 1.2% at the median and 5.4% at worst; p99 off by 5.9% at the median and 11% at worst.
format: 1
capacity: 1000GB                 # given
controller.latency: 3us          # not determined by the data
link.laneBandwidth: 985MB/s      # not determined by the data
link.packetSize: 256B            # not determined by the data
ecc.bandwidth: 2GB/s             # not determined by the data
ecc.latency: 18us                # fitted
flash.chips: 4                   # fitted
flash.dies: 1                    # not determined by the data
flash.blocks: 919                # not determined by the data
flash.pages: 1152                # not determined by the data
flash.pageSize: 16KiB            # not determined by the data
flash.overprovisioning: 0.1      # not determined by the data
flash.cell: tlc                  # not determined by the data
flash.readTime: 26us             # fitted
flash.middleReadTime: 40.4us     # fitted
flash.oneShot: true              # not determined by the data
flash.programTime: 400us         # given
flash.eraseTime: 3.5ms           # not determined by the data
flash.channelBandwidth: 800MB/s  # not determined by the data
nvme.commandSlots: 256           # fitted
buffer.size: 32MiB               # not determined by the data
buffer.dirtyShare: 0             # not determined by the data
cache.size: 0B                   # not determined by the data
scheduler.suspendPrograms: false # given
host.softwareTime: 6.19us        # fitted
host.coreTime: 3.2us             # fitted
