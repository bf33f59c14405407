description: A CNN over frames of features, for focal or generalised seizures in TUSZ
extends: _tusz
model: {name: frame_cnn, attention: false}

paper:
  system: CNN
  source: Soccol 2022, table 3.6
  scores: ${paper.others.CNN}

demo:
  model: {hidden: 16, frame_s: 1}
