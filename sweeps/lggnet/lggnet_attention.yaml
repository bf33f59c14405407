description: LGGNet's three graph definitions against none, on attention (figures 3 and 4)
extends: lggnet_attention
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
