# The protocol that every model is compared under on real data.
corpus: {name: eegmat}
positive: arithmetic
preprocess: {highpass: 0.5, lowpass: 45, sfreq: 128}
window: {seconds: 3}
split: {unit: subject, folds: 5}

demo:
  split: {folds: 3}
