extends: z-ssd
flash: { blocks: 64, readTime: 4.5us, channelBandwidth: 400MT/s }
