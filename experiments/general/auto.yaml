description: Your own recordings, with every family of models that suits them tried and combined
corpus: {name: manifest}
model: {name: auto}
# The low-pass lies below both mains frequencies, and the high-pass removes the offset of DC amplifiers.
preprocess: {highpass: 0.5, lowpass: 45, sfreq: 128}
window: {seconds: 2}
split: {unit: subject, folds: 5}
train: {balance: weights}
calibrate: {probabilities: true, threshold: balanced_accuracy}

demo:
  model: {effort: quick}
  split: {folds: 3}
