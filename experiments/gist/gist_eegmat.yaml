description: GIST on mental arithmetic, by subject
extends: _eegmat
model: {name: gist, slices: 3}
train: {max_epochs: 100, patience: 15, batch_size: 32, lr: 1.0e-3}

demo:
  model: {threshold: 0.3}  # simulated channels are less coherent than real ones
  train: {max_epochs: 8, batch_size: 16, lr: 3.0e-3}
