format: 1
gc.victim: cost-benefit
