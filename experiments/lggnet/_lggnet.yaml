# The protocol of Ding et al. 2023, sections IV-C to IV-E. The patience is that of the authors' code.
model: {name: lggnet}
recipe: {name: two_stage}
split: {unit: trial, per_subject: true, folds: 10}
train: {max_epochs: 200, batch_size: 64, lr: 1.0e-3, monitor: accuracy, patience: 20}

demo:
  model: {filters: 4, width: 8, pool: 16}
  recipe: {inner_folds: 2, tune_epochs: 1}
  preprocess: {sfreq: 32}
  split: {folds: 2}
  train: {max_epochs: 4, batch_size: 6, lr: 1.0e-2}
