description: LGGNet tells low from high valence on DEAP, within each subject
extends: _lggnet
corpus: {name: deap, rating: valence}
positive: high
window: {seconds: 4}
train: {label_smoothing: 0.1}

paper:
  system: LGGNet-G
  source: Ding et al. 2023, table II
  scores: {accuracy: 0.5919, f1: 0.6451}
  others:
    DeepConvNet: {accuracy: 0.5867, f1: 0.5748}
    EEGNet: {accuracy: 0.5638, f1: 0.6003}
    TSception: {accuracy: 0.5746, f1: 0.6042}
    R2G-STNN: {accuracy: 0.6011, f1: 0.6340}
    HRNN: {accuracy: 0.5846, f1: 0.6093}
    RGNN: {accuracy: 0.5790, f1: 0.6128}
    AMCNN-DGCN: {accuracy: 0.5291, f1: 0.5551}
    GraphNet: {accuracy: 0.5383, f1: 0.5459}
    LGGNet-H: {accuracy: 0.5885, f1: 0.6415}
    LGGNet-F: {accuracy: 0.5880, f1: 0.6368}
  differences:
    - Inner folds hold out whole trials; the authors' code shuffles windows there.
    - F1 is averaged over a subject's folds; the authors' code pools a subject's predictions first.
    - Folds are stratified, so a subject with under ten videos of a class has fewer than ten.

demo:
  window: {seconds: 2}
  train: {batch_size: 4}
