description: LGGNet's three graph definitions, and each channel as its own region, on emotion
extends: lggnet_emotion
sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
