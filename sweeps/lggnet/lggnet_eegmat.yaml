description: LGGNet's three graph definitions, and each channel as its own region, on eegmat
extends: lggnet_eegmat
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
