# Made by nandlab calibrate. Settings that are not here have their defaults, which the data did not determine.
# 25 results fitted: IOPS off by 1.4% at the median and 9.0% at worst; p99 off by 10% at the median and 534% at worst.
# 32 results held out: IOPS off by 1.9% at the median and 11% at worst; p99 off by 12% at the median and 1197% at worst.
format: 1
capacity: 960GB                   # given
controller.latency: 4.09us        # fitted
controller.jitter: 1.39us         # fitted
cycles.chunk: 2470                # fitted
link.laneBandwidth: 985MB/s       # not determined by the data
link.packetSize: 256B             # not determined by the data
ecc.bandwidth: 2GB/s              # not determined by the data
ecc.latency: 501ns                # fitted
flash.chips: 4                    # fitted
flash.dies: 1                     # not determined by the data
flash.blocks: 883                 # not determined by the data
flash.pages: 1152                 # not determined by the data
flash.pageSize: 16KiB             # not determined by the data
flash.overprovisioning: 0.1       # not determined by the data
flash.cell: tlc                   # not determined by the data
flash.readTime: 56.5us            # fitted
flash.middleReadTime: 62.5us      # fitted
flash.oneShot: true               # not determined by the data
flash.programTime: 796us          # fitted
flash.eraseTime: 3.5ms            # not determined by the data
flash.suspendTime: 49.7us         # fitted
flash.safePointInterval: 116us    # fitted
flash.resumeTime: 66.5us          # fitted
flash.channelBandwidth: 942MB/s   # fitted
buffer.size: 10944KiB             # fitted
buffer.dirtyShare: 0              # not determined by the data
cache.size: 0B                    # not determined by the data
scheduler.maxReadsInRow: 2        # fitted
scheduler.suspendInterval: 92.6us # fitted
scheduler.suspendPrograms: true   # fitted
