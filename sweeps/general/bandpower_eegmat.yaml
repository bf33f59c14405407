description: The band-power baseline's classifier and window length
extends: bandpower_eegmat
sweep:
  space:
    model.classifier: [trees, logistic]
    window.seconds: [2, 3, 6]
