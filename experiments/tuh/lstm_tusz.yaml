description: An LSTM over frames of features, for focal or generalised seizures in TUSZ
extends: _tusz
model: {name: frame_lstm, attention: false}

paper:
  system: LSTM
  source: Soccol 2022, table 3.8
  scores: ${paper.others.LSTM}

demo:
  model: {hidden: 16, frame_s: 1}
