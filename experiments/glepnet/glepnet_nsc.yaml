description: GlepNet on the New Delhi corpus, pre-ictal against the rest, with whole recordings held out
extends: _glepnet
corpus: {name: nsc}
train: {patience_steps: 850} # as long as Bonn's 12 epochs; an epoch here has 8 steps

paper:
  system: GlepNet
  source: Zhou 2025, tables 4.2 to 4.4
  scores: {accuracy: 0.9330, f1: 0.9063}
  others:
    SVM: {accuracy: 0.7281, f1: 0.7413}
    ConvNet: {accuracy: 0.7888, f1: 0.8015}
    TS-SENet: {accuracy: 0.8602, f1: 0.8455}
    Dense-CNN: {accuracy: 0.8570, f1: 0.8001}
    CNN-LSTM: {accuracy: 0.7991, f1: 0.6932}
    Transformer: {accuracy: 0.7151, f1: 0.6403}
    GlepNet without convolution: {accuracy: 0.6883}
    GlepNet without attention: {accuracy: 0.8963}
  differences:
    - Four files are exact copies of others; here each pair stays on one side, and the thesis does not mention them.
    - The thesis gives no patience. Its authors' code waits 12 epochs; we wait 850 steps, about 100 epochs.
    - The thesis's text has crops of 100 samples, as ours are. Its figure 4.9 and its authors' code have about 124.
    - The thesis does not say which class its F1 is for; ours is for the pre-ictal class.

demo:
  train: {max_epochs: 6}
