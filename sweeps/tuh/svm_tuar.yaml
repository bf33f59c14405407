description: The SVM's C, with and without forward selection, on TUAR
extends: svm_tuar
sweep:
  prune: true
  space:
    model.c: [1.0, 0.1, 10.0]
    model.select: [false, true]

demo:
  sweep: {max_trials: 4}
