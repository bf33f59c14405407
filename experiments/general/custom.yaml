description: Your own recordings, listed in a table; whole subjects are held out
corpus: {name: manifest}
model: {name: eegnet}
# The low-pass lies below both mains frequencies, and the high-pass removes the offset of DC amplifiers.
preprocess: {highpass: 0.5, lowpass: 45, sfreq: 128}
window: {seconds: 2}
split: {unit: subject, folds: 5}
# Small data gives few steps an epoch, and a network's validation loss may not move for the first ten epochs.
train: {balance: weights, batch_size: 16, patience: 20}

demo:
  split: {folds: 3}
  train: {max_epochs: 8, lr: 5.0e-3}
