description: Longer training, label smoothing, twice the width and augmentation for the CPU-sized GlepNet on Bonn
extends: glepnet_bonn_small
train: {max_epochs: 25, patience: 10, lr_patience: 4, average_best: 5}
sweep:
  metric: accuracy
  space:
    variant:
      short: {train.max_epochs: 10, train.patience: 6, train.lr_patience: 2, train.average_best: 3}
      long: {}
      smooth: {train.label_smoothing: 0.1, train.lr_decay: null, train.batch_size: 32, train.lr: 2.0e-3}
      wide: {model.width: 32, model.heads: 2, train.lr: 2.0e-3}
      noisy: {train.augment: {noise: 10, gain_drift: 3}}
