format: 1
extends: lz4
chunk.size: 16KiB # dotted
gc:
  victim: cost-benefit
  copyback: true
