description: LGGNet's three graph definitions, and each channel as its own region, on preference
extends: lggnet_preference
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
