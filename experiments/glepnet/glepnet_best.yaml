description: A narrow GlepNet with our own training, for a CPU; it takes corpus=bonn, esr or nsc
extends: _glepnet
corpus: {name: bonn}
model: {width: 16, depth: 2, heads: 1}
transforms: [{name: whiten_spectrum, order: 2}]
recipe: {name: plain, refit: true}
train:
  max_epochs: 25
  max_steps: 1600
  batch_size: 32
  optimizer: adamw
  lr: 1.0e-2
  weight_decay: 0.01
  warmup_steps: 30
  schedule: cosine
  clip_norm: 1.0
  patience: null
  lr_decay: null

paper:
  system: GlepNet
  source: Zhou 2025, tables 4.2 and 4.3
  scores: {accuracy: 0.9702, f1: 0.9724}
  differences:
    - This is not the published model. It has two blocks of width 16, where the thesis has three of width 512.
    - The input may be whitened in time, with a filter that is learned from the training side.
    - Training is short, with a warm-up and a cosine schedule, and is then repeated with the validation side added.
    - Our F1 is for the ictal class. The thesis's is not, because at its accuracy that F1 cannot exceed 0.96.

demo:
  train: {warmup_steps: 3}
