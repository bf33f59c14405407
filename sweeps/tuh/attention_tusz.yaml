description: The CNN and the LSTM, with attention and without, on the same windows of TUSZ (tables 3.6 to 3.9)
extends: lstm_att_tusz
sweep:
  metric: accuracy
  reference: model.attention=false
  space:
    model: [frame_cnn, frame_lstm]
    model.attention: [false, true]

demo:
  sweep:
    space:
      model: [{name: frame_cnn, hidden: 16, frame_s: 1}, {name: frame_lstm, hidden: 16, frame_s: 1}]
