sweep:
  metric: accuracy
  space:
    model.graph: [general, frontal, hemisphere, none]
