description: LGGNet tells low from high liking on DEAP, within each subject
extends: _lggnet
corpus: {name: deap, rating: liking}
positive: high
model: {graph: hemisphere}
window: {seconds: 4}
train: {label_smoothing: 0.1}

paper:
  system: LGGNet-H
  source: Ding et al. 2023, table II
  scores: {accuracy: 0.6307, f1: 0.7253}
  others:
    DeepConvNet: {accuracy: 0.6198, f1: 0.7059}
    EEGNet: {accuracy: 0.5841, f1: 0.6745}
    TSception: {accuracy: 0.6170, f1: 0.7034}
    R2G-STNN: {accuracy: 0.6099, f1: 0.6989}
    HRNN: {accuracy: 0.6274, f1: 0.7131}
    RGNN: {accuracy: 0.6360, f1: 0.7390}
    AMCNN-DGCN: {accuracy: 0.6195, f1: 0.7094}
    GraphNet: {accuracy: 0.6206, f1: 0.7179}
    LGGNet-F: {accuracy: 0.6286, f1: 0.7196}
    LGGNet-G: {accuracy: 0.6286, f1: 0.7242}
  differences:
    - Inner folds hold out whole trials; the authors' code shuffles windows there.
    - F1 is averaged over a subject's folds; the authors' code pools a subject's predictions first.
    - Folds are stratified, so a subject with under ten videos of a class has fewer than ten.

demo:
  window: {seconds: 2}
  train: {batch_size: 4}
