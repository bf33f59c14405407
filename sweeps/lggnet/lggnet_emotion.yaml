description: LGGNet's three graph definitions against none, on emotion (figures 3 and 4)
extends: lggnet_emotion
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
