model: {name: tiny_sleep_net}
front: {name: hass}
preprocess: {highpass: 0.3, lowpass: 35, sfreq: 100}
window: {seconds: 30}
split: {unit: subject, folds: 5}
# A batch holds runs of epochs, or single epochs for mcnn. balance: weights evens out the stages in the loss.
train: {max_epochs: 100, patience: 15, batch_size: 16, lr: 3.0e-4, weight_decay: 1.0e-4, clip_norm: 5, balance: null}

demo:
  model: {width: 16, hidden: 64, sequence: 2, dropout: 0}
  front: {heads: 1, expansion: 1}
  preprocess: {lowpass: null, sfreq: 32}
  split: {folds: 2}
  train: {max_epochs: 12, batch_size: 5, lr: 4.0e-3}
