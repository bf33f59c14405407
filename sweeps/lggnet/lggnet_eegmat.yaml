description: LGGNet's three graph definitions against none, on eegmat
extends: lggnet_eegmat
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
