format: 1
name: mgcna_chbmit_events
description: The seizure detector at two learning rates
seed: 0
seeds: null
permutations: 0
objective: classification
positive: ictal
corpus:
  name: chbmit
  montage: core
  files: all
  subjects: null
  guard_s: 0.0
model:
  name: mgcna
  distance_threshold: 0.4
  correlation_threshold: 0.25
  branches:
  - distance
  - correlation
  - learned
  attention: true
  width: 4
  depth: 2
  heads: 3
  dropout: 0.5
  halvings: 2
front: null
recipe:
  name: plain
  refit: false
transforms:
- name: whiten_channels
  shrinkage: 0.01
preprocess:
  channels:
  - Fp1-F7
  - F7-T7
  - T7-P7
  missing: skip
  reference: null
  highpass: 0.5
  lowpass: 30.0
  order: 5
  notch: null
  sfreq: 64.0
  zscore: null
window:
  seconds: 3.0
  overlap: 0.0
  positive_overlap: 0.5
  negative_ratio: 1.0
split:
  unit: subject
  folds: loo
  per_subject: false
  val_fraction: 0.2
  holdout: null
  official: false
  contiguous: false
  matched: true
  find_copies: true
  allow_leakage: false
  shuffle_labels: false
  permutation: 0
  seed: 0
train:
  max_epochs: 15
  max_steps: null
  batch_size: 8
  optimizer: adam
  lr: 0.01
  warmup_steps: 0
  schedule: constant
  weight_decay: 0.001
  label_smoothing: 0.0
  clip_norm: null
  balance: resample
  scaler: channel
  monitor: loss
  patience: 20
  patience_steps: 0
  min_steps: 0
  average_best: 1
  lr_decay: null
  lr_patience: 5
  min_lr: 0.0
  augment: null
  adversarial: null
  adversarial_steps: 1
  interpolate: false
  threads: 1
  precision: 32-true
  devices: 1
  nodes: 1
  checkpoint_s: 60.0
adapt:
  mode: null
  seconds: 60
  labels: false
  per: subject
  mean: riemann
calibrate:
  probabilities: true
  threshold: balanced_accuracy
events:
  enabled: true
  overlap: 0.5
  smoothing_s:
  - 0.0
  - 5.0
  - 10.0
  threshold:
  - 0.5
  - 0.6
  - 0.7
  - 0.8
  - 0.9
  - 0.95
  - 0.99
  - 0.3
  min_duration_s:
  - 0.0
  - 5.0
  - 10.0
  merge_s:
  - 0.0
  - 10.0
sweep:
  method: grid
  space:
    train.lr:
    - 0.003
    - 0.01
  max_trials: null
  metric: auroc
  reference: null
  prune: false
  batch: 4
  stack: true
  storage: null
wandb:
  mode: auto
  project: eeglight
  entity: null
  log_model: false
paper:
  system: ''
  source: ''
  scores: {}
  others: {}
  differences: []
provenance:
  command: null
  versions:
    eeglight: 0.1.0
    python: 3.11.7
    torch: 2.13.0+cpu
    lightning: 2.6.6
    torch-geometric: 2.8.1
    mne: 1.13.2
    numpy: 2.4.6
    scipy: 1.17.1
    scikit-learn: 1.9.1
    optuna: 5.1.0
