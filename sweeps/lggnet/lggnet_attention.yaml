description: LGGNet's three graph definitions, and each channel as its own region, on attention
extends: lggnet_attention
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
