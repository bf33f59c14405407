description: Interpretability-guided selection of 10 channels for driver drowsiness, one subject left out
corpus: {name: drowsiness}
positive: drowsy
model: {name: interpretable_cnn}
recipe: {name: ics, top: 10}
window: {seconds: 3}
split: {unit: subject, folds: loo}
train: {batch_size: 50}

paper:
  system: InterpretableCNN with ICS, 10 channels
  source: Zhou 2025, thesis, tables 5.1 and 5.2
  scores: {accuracy: 0.8138}
  others:
    InterpretableCNN, 5 channels: {accuracy: 0.7785}
    InterpretableCNN, 15 channels: {accuracy: 0.8051}
    InterpretableCNN, 20 channels: {accuracy: 0.8012}
    InterpretableCNN, 25 channels: {accuracy: 0.789}
    InterpretableCNN, all 30 channels: {accuracy: 0.7826}
    EEGNet 4,2, 5 channels: {accuracy: 0.6742}
    EEGNet 4,2, 10 channels: {accuracy: 0.7296}
    EEGNet 4,2, 15 channels: {accuracy: 0.7283}
    EEGNet 4,2, 20 channels: {accuracy: 0.7121}
    EEGNet 4,2, 25 channels: {accuracy: 0.7022}
    EEGNet 4,2, all 30 channels: {accuracy: 0.6831}
    EEGNet 8,2, 5 channels: {accuracy: 0.6798}
    EEGNet 8,2, 10 channels: {accuracy: 0.7369}
    EEGNet 8,2, 15 channels: {accuracy: 0.7342}
    EEGNet 8,2, 20 channels: {accuracy: 0.7155}
    EEGNet 8,2, 25 channels: {accuracy: 0.6977}
    EEGNet 8,2, all 30 channels: {accuracy: 0.6842}
    ShallowConvNet, 5 channels: {accuracy: 0.7741}
    ShallowConvNet, 10 channels: {accuracy: 0.7944}
    ShallowConvNet, 15 channels: {accuracy: 0.7881}
    ShallowConvNet, 20 channels: {accuracy: 0.7821}
    ShallowConvNet, 25 channels: {accuracy: 0.7725}
    ShallowConvNet, all 30 channels: {accuracy: 0.7665}
  differences:
    - The thesis picks 10 channels by test accuracy; our sweep picks the number on validation subjects.
    - Two of the ten training subjects validate, to pick the epoch. The thesis describes no validation data.
    - The network's authors normalise with the test subject's own statistics (model.statistics=test_subject); we use
      running statistics.
    - Heat maps share each point among the channels and are summed as they are; the thesis normalises each one.
    - Only the strongest 1% of a heat map's points vote; in the thesis, all of them do.

demo:
  recipe: {top: 5}
  split: {folds: 2}
  train: {max_epochs: 6, batch_size: 10, lr: 1.0e-2}
