description: LGGNet tells attention from rest on the TU Berlin DSR task, within each subject
extends: _lggnet
corpus: {name: tu_berlin, ica: true, runs: [1]}
positive: attention
model: {pool: 128}
preprocess: {highpass: 0.5, lowpass: 50, sfreq: 200}
window: {seconds: 4, overlap: 0.5}
split: {folds: 6}
train: {lr: 1.0e-2}

paper:
  system: LGGNet-G
  source: Ding et al. 2023, table II
  scores: {accuracy: 0.6453, f1: 0.6440}
  others:
    DeepConvNet: {accuracy: 0.5897, f1: 0.6430}
    EEGNet: {accuracy: 0.5805, f1: 0.5906}
    TSception: {accuracy: 0.5776, f1: 0.5793}
    R2G-STNN: {accuracy: 0.5776, f1: 0.5799}
    HRNN: {accuracy: 0.5684, f1: 0.5520}
    RGNN: {accuracy: 0.5548, f1: 0.5586}
    AMCNN-DGCN: {accuracy: 0.5125, f1: 0.5171}
    GraphNet: {accuracy: 0.5541, f1: 0.5792}
    LGGNet-H: {accuracy: 0.6122, f1: 0.6008}
    LGGNet-F: {accuracy: 0.6307, f1: 0.6063}
  differences:
    - Inner folds hold out whole trials; the authors' code shuffles windows there.
    - F1 is averaged over a subject's folds; the authors' code pools a subject's predictions first.
    - A trial is a task block together with the rest after it; the paper does not say how it pairs them.

demo:
  preprocess: {lowpass: 14}
  window: {seconds: 2, overlap: 0.0}
  train: {max_epochs: 3}
