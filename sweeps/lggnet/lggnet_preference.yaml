description: LGGNet's three graph definitions against none, on preference (figures 3 and 4)
extends: lggnet_preference
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
