sweep:
  prune: true
  space:
    model.c: [1.0, 0.1, 10.0]
    model.select: [false, true]

demo:
  sweep: {max_trials: 4}
