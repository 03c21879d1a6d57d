# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.
# 25 results fitted: IOPS off by 0.9% at the median and 7.9% at worst; p99 off by 10% at the median and 541% at worst.
# 32 results held out: IOPS off by 1.5% at the median and 10% at worst; p99 off by 15% at the median and 1213% at worst.
format: 1
capacity: 960GB                   # given
controller.latency: 4.19us        # fitted
controller.jitter: 1.16us         # fitted
cycles.chunk: 2560                # fitted
link.laneBandwidth: 985MB/s       # not determined by the data
link.packetSize: 256B             # not determined by the data
ecc.bandwidth: 2GB/s              # not determined by the data
ecc.latency: 1.49us               # not determined by the data
flash.chips: 4                    # fitted
flash.dies: 1                     # not determined by the data
flash.blocks: 883                 # not determined by the data
flash.pages: 1152                 # not determined by the data
flash.pageSize: 16KiB             # not determined by the data
flash.overprovisioning: 0.1       # not determined by the data
flash.cell: tlc                   # not determined by the data
flash.readTime: 54.1us            # fitted
flash.middleReadTime: 62.4us      # fitted
flash.oneShot: true               # not determined by the data
flash.programTime: 794us          # fitted
flash.eraseTime: 3.5ms            # not determined by the data
flash.suspendTime: 50.9us         # fitted
flash.safePointInterval: 112us    # fitted
flash.resumeTime: 63.6us          # fitted
flash.channelBandwidth: 805MB/s   # fitted
buffer.size: 12480KiB             # fitted
buffer.dirtyShare: 0              # not determined by the data
cache.size: 0B                    # not determined by the data
scheduler.maxReadsInRow: 2        # fitted
scheduler.suspendInterval: 99.8us # not determined by the data
scheduler.suspendPrograms: true   # fitted
