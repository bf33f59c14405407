description: The CNN's 72 settings of table 2.9 on TUAR
extends: cnn_tuar
# Soccol 2022, table 2.9.
sweep:
  prune: true
  space:
    train.lr: [1.0e-3, 1.0e-4]
    model.hidden: [32, 64, 128]
    model.filters: [8, 16]
    model.kernel: [3, 5]
    model.dropout: [0.0, 0.2, 0.4]

demo:
  sweep: {max_trials: 4}
