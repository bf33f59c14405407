description: LGGNet on mental arithmetic, by subject, in two stages; sized for minutes on one core
extends: _eegmat
model: {name: lggnet, filters: 16, pool: 64}
recipe: {name: two_stage, tune_epochs: 5}
preprocess: {lowpass: 30, sfreq: 64}  # half the rate is a quarter of the filtering
train: {max_epochs: 12, batch_size: 32, monitor: accuracy, patience: 5}

demo:
  model: {filters: 4, width: 8, pool: 16}
  recipe: {inner_folds: 2, tune_epochs: 1}
  preprocess: {lowpass: 14, sfreq: 32}
  train: {max_epochs: 5, batch_size: 8, lr: 1.0e-2}
