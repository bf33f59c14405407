description: GlepNet on Bonn, interictal (N, F) against ictal (S), with whole recordings held out
extends: _glepnet
corpus: {name: bonn}

paper:
  system: GlepNet
  source: Zhou 2025, tables 4.2 to 4.4
  scores: {accuracy: 0.9702, f1: 0.9724}
  others:
    SVM: {accuracy: 0.7525, f1: 0.8181}
    ConvNet: {accuracy: 0.8094, f1: 0.8701}
    TS-SENet: {accuracy: 0.9280, f1: 0.8588}
    Dense-CNN: {accuracy: 0.8854, f1: 0.8517}
    CNN-LSTM: {accuracy: 0.9474, f1: 0.9362}
    Transformer: {accuracy: 0.8531, f1: 0.7712}
    GlepNet without convolution: {accuracy: 0.8318}
    GlepNet without attention: {accuracy: 0.9277}
  differences:
    - Our F1 is for the ictal class. The thesis's is not, because at its accuracy that F1 cannot exceed 0.96.

demo:
  train: {max_epochs: 5}
