description: An SVM on eleven features per channel, for artefact or clean signal in TUAR
extends: _tuar
model: {name: frame_svm}
window: {seconds: 2}

paper:
  system: SVM
  source: Soccol 2022, table 3.5
  scores: ${paper.others.SVM}

demo:
  model: {max_features: 3}
  window: {seconds: 2}
