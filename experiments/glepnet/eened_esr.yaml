description: EENED on whole rows of the Epileptic Seizure Recognition table, with whole recordings held out
extends: _glepnet
corpus: {name: esr}
model: {name: eened}
window: {seconds: 1.0253} # one row: 178 samples at 173.61 Hz

paper:
  system: EENED
  source: Zhou 2025, table 4.1
  scores: {accuracy: 0.982, f1: 0.989}
  others:
    Dense-CNN: {accuracy: 0.942, f1: 0.963}
    Transformer: {accuracy: 0.943, f1: 0.963}
    CNN-LSTM: {accuracy: 0.958, f1: 0.974}
  differences:
    - The thesis splits 9,200 rows once, with no word of their recordings; we hold out recordings in five folds.
    - The thesis's F1 is only possible for the larger, non-seizure class; ours is for the ictal class.
    - The thesis gives no training settings for EENED; ours are GlepNet's.

demo:
  model: {width: 8, depth: 1, heads: 1}
