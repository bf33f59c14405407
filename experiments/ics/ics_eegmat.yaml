description: Interpretability-guided selection of 8 channels for mental arithmetic, with EEGNet, by subject
extends: _eegmat
model: {name: eegnet, head: average}
recipe: {name: ics, top: 8, teachers: 5}  # one teacher's choice depends much on its seed
train: {lr: 3.0e-3}

demo:
  recipe: {teachers: 1}
  split: {folds: 2}
  train: {max_epochs: 8, batch_size: 12, lr: 1.0e-2}
