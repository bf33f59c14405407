description: An LSTM with attention over frames of features, for mental arithmetic, by subject
extends: _eegmat
model: {name: frame_lstm, frame_s: 1}
recipe: {name: feature_analysis}
train: {max_epochs: 50, batch_size: 32, patience: 10}

demo:
  model: {hidden: 16}
  split: {folds: 2}
  train: {max_epochs: 6, batch_size: 8, lr: 1.0e-2}
