description: The CNN and the LSTM, with attention and without, on the same windows of mental arithmetic
extends: lstm_att_eegmat
sweep:
  metric: accuracy
  reference: model.attention=false
  space:
    model: [{name: frame_cnn, frame_s: 1}, frame_lstm]
    model.attention: [false, true]
