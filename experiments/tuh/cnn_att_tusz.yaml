description: A CNN with CBAM attention over frames of features, for focal or generalised seizures in TUSZ
extends: _tusz
model: {name: frame_cnn, attention: true}

paper:
  system: CNN+Att
  source: Soccol 2022, table 3.7
  scores: ${paper.others.CNN+Att}

demo:
  model: {hidden: 16, frame_s: 1}
