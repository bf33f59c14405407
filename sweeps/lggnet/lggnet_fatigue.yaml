description: LGGNet's three graph definitions, and each channel as its own region, on fatigue
extends: lggnet_fatigue
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
