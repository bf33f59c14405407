# The protocol of Zhou 2025, sections 4.4.2.3 to 4.4.2.5. The two patiences are those of its authors' code.
model: {name: glepnet}
window: {seconds: 0.5}
split: {unit: recording, folds: 5, val_fraction: 0.2}
train: {max_epochs: 500, patience: 12, batch_size: 128, lr: 1.0e-4, lr_decay: 0.1, lr_patience: 5, min_lr: 1.0e-8}

demo:
  model: {width: 8, depth: 1, heads: 1}
  split: {folds: 3}
  train: {max_epochs: 3, batch_size: 32, lr: 1.0e-2}
