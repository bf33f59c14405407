# The protocol of Soccol 2022 (table 2.7 and section 2.6).
recipe: {name: feature_analysis}
preprocess: {sfreq: 250, highpass: 0.1, lowpass: 80, notch: 60, zscore: subject}
window: {seconds: 8}
split: {unit: subject, holdout: 0.1, folds: 10}
train: {max_epochs: 50, batch_size: 32, patience: 10}

demo:
  window: {seconds: 4}
  split: {holdout: 0.25, folds: 2}
  train: {max_epochs: 6, batch_size: 8, lr: 1.0e-2}
