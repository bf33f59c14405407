description: The seizure detector at three learning rates
extends: mgcna_chbmit_events
sweep:
  metric: auroc
  space:
    train.lr: [3.0e-4, 1.0e-3, 3.0e-3]
