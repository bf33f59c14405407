description: LGGNet's three graph definitions against none, on fatigue (figures 3 and 4)
extends: lggnet_fatigue
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
