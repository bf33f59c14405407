# The paper gives the optimiser and its rate. Epochs, batch size and early stopping are ours.
model: {name: gist}
train: {max_epochs: 100, patience: 15, batch_size: 32, lr: 1.0e-3}

demo:
  model: {threshold: 0.3}  # simulated channels are less coherent than real ones
  train: {max_epochs: 8, batch_size: 8, lr: 3.0e-3}
