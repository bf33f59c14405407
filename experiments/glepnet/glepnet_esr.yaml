description: GlepNet on the Epileptic Seizure Recognition table, seizure against the rest, with whole recordings held out
extends: _glepnet
corpus: {name: esr}

paper:
  system: GlepNet
  source: Zhou 2025, tables 4.2 to 4.4
  scores: {accuracy: 0.9691, f1: 0.9812}
  others:
    SVM: {accuracy: 0.7523, f1: 0.7721}
    ConvNet: {accuracy: 0.8610, f1: 0.8934}
    TS-SENet: {accuracy: 0.8972, f1: 0.8463}
    Dense-CNN: {accuracy: 0.9113, f1: 0.9531}
    CNN-LSTM: {accuracy: 0.9282, f1: 0.9314}
    Transformer: {accuracy: 0.9230, f1: 0.9233}
    GlepNet without convolution: {accuracy: 0.9318}
    GlepNet without attention: {accuracy: 0.9228}
  differences:
    - Rows are put back into their 500 recordings, which are held out whole; the thesis does not say that it does so.
    - Our F1 is for the ictal class. The thesis's is not, because at its accuracy that F1 cannot exceed 0.93.
