description: LGGNet tells alert from drowsy drivers before a lane departure, within each subject
extends: _lggnet
corpus: {name: driving}
positive: alert  # class 1 of equation 16, so that F1 means what the paper's does
model: {graph: frontal, pool: 128}
preprocess: {sfreq: 128}
window: {seconds: 3}

paper:
  system: LGGNet-F
  source: Ding et al. 2023, table II
  scores: {accuracy: 0.9076, f1: 0.9018}
  others:
    DeepConvNet: {accuracy: 0.6686, f1: 0.7479}
    EEGNet: {accuracy: 0.8762, f1: 0.8485}
    TSception: {accuracy: 0.8617, f1: 0.8477}
    R2G-STNN: {accuracy: 0.8879, f1: 0.8842}
    HRNN: {accuracy: 0.7796, f1: 0.7276}
    RGNN: {accuracy: 0.8355, f1: 0.7991}
    AMCNN-DGCN: {accuracy: 0.7895, f1: 0.7572}
    GraphNet: {accuracy: 0.7878, f1: 0.7448}
    LGGNet-H: {accuracy: 0.8983, f1: 0.8914}
    LGGNet-G: {accuracy: 0.9014, f1: 0.8931}
  differences:
    - A subject's sessions are pooled; the paper does not say which sessions it uses.
    - F1 is averaged over a subject's folds; the authors' code pools a subject's predictions first.
    - The electrode groups follow the paper's rule; its own groups for this cap are not published.

demo:
  train: {max_epochs: 3, batch_size: 8}
