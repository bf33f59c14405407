description: A seizure detector for new patients, from your own recordings or CHB-MIT, that can run live
corpus: {name: manifest}
model: {name: channel_pool}
recipe: {name: cross_fit, inner_folds: 2}
preprocess: {montage: double_banana, highpass: 0.5, lowpass: 45, sfreq: 128, causal: true}
# The amplitude is part of what shows a seizure, so it is compressed and not standardised.
transforms: [compress]
window: {seconds: 3}
split: {unit: subject, folds: 5}
train:
  max_steps: 500
  max_epochs: 500
  batch_size: 32
  optimizer: adamw
  lr: 5.0e-3
  schedule: OneCycleLR
  monitor: null
  weight_decay: 0.05
  label_smoothing: 0.05
  balance: resample
  scaler: null
  augment: {crop: 1, polarity: 0.5, mirror: 0.5, gain: 3}
events: {kind: seizure}

demo:
  corpus: {name: chbmit}
  split: {folds: 3}
  train: {max_steps: 30}
