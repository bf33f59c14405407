description: EEGNet on mental arithmetic, trained against an adversary that names the subject; strength 0 is the control
extends: bandpower_eegmat
model: {name: eegnet}
recipe: {name: domain_adversarial}
train: {max_epochs: 20, batch_size: 32}
sweep:
  space:
    recipe.strength: [0.0, 0.1, 1.0]
