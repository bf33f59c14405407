description: The LSTM's 96 settings of table 2.10 on TUAR
extends: lstm_tuar
# Soccol 2022, table 2.10.
sweep:
  prune: true
  space:
    train.lr: [1.0e-3, 1.0e-4]
    model.hidden: [64, 128]
    model.input_dropout: [0.0, 0.2]
    model.inner_dropout: [0.0, 0.2, 0.5]
    model.dropout: [0.0, 0.2]
    model.l2: [0.01, 0.001]

demo:
  sweep: {max_trials: 4}
