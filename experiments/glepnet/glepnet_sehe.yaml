description: GlepNet on single-electrode EEG, healthy against epileptic, with whole people held out
extends: _glepnet
corpus: {name: sehe}
split: {unit: subject}

paper:
  system: GlepNet
  source: Zhou 2025, tables 4.2 to 4.4
  scores: {accuracy: 0.9817, f1: 0.9911}
  others:
    SVM: {accuracy: 0.6882, f1: 0.6761}
    ConvNet: {accuracy: 0.7488, f1: 0.7092}
    TS-SENet: {accuracy: 0.8728, f1: 0.8532}
    Dense-CNN: {accuracy: 0.9547, f1: 0.9511}
    CNN-LSTM: {accuracy: 0.8071, f1: 0.8273}
    Transformer: {accuracy: 0.6561, f1: 0.6282}
    GlepNet without convolution: {accuracy: 0.6728}
    GlepNet without attention: {accuracy: 0.9402}
  differences:
    - Our folds hold out people. The thesis does not say that its folds do, and a person's files share a label.
    - Our F1 is for the epileptic class. The thesis's is higher than its accuracy allows on two equal classes.
