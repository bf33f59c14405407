description: An LSTM with attention over frames of features, for artefact or clean signal in TUAR
extends: _tuar
model: {name: frame_lstm, attention: true}

paper:
  system: LSTM+Att
  source: Soccol 2022, table 3.9
  scores: ${paper.others.LSTM+Att}

demo:
  model: {hidden: 16, frame_s: 1}
