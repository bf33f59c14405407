extends: _lggnet
corpus: {name: deap}
positive: high
window: {seconds: 4}
train: {label_smoothing: 0.1}

demo:
  window: {seconds: 2}
  train: {batch_size: 4}
