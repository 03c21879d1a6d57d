# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.
# 25 results fitted: IOPS off by 1.1% at the median and 7.5% at worst; p99 off by 13% at the median and 570% at worst.
# 32 results held out: IOPS off by 1.2% at the median and 9.3% at worst; p99 off by 18% at the median and 1197% at worst.
format: 1
capacity: 937500000KiB            # given
controller.latency: 5.52us        # fitted
cycles.chunk: 2630                # fitted
link.laneBandwidth: 985MB/s       # not determined by the data
link.packetSize: 256B             # not determined by the data
ecc.bandwidth: 2GB/s              # not determined by the data
ecc.latency: 811ns                # fitted
flash.chips: 4                    # fitted
flash.dies: 1                     # not determined by the data
flash.blocks: 883                 # not determined by the data
flash.pages: 1152                 # not determined by the data
flash.pageSize: 16KiB             # not determined by the data
flash.overprovisioning: 0.1       # not determined by the data
flash.cell: tlc                   # not determined by the data
flash.readTime: 57.3us            # fitted
flash.middleReadTime: 60.8us      # not determined by the data
flash.oneShot: true               # not determined by the data
flash.programTime: 801us          # fitted
flash.eraseTime: 3.5ms            # not determined by the data
flash.suspendTime: 41.1us         # fitted
flash.safePointInterval: 118us    # fitted
flash.resumeTime: 65.7us          # fitted
flash.channelBandwidth: 913MB/s   # fitted
buffer.size: 12480KiB             # fitted
buffer.dirtyShare: 0              # not determined by the data
cache.size: 0B                    # not determined by the data
scheduler.maxReadsInRow: 2        # fitted
scheduler.suspendInterval: 97.7us # not determined by the data
scheduler.suspendPrograms: true   # fitted
