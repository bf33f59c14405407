description: GIST on heel lance against sham in newborns, by infant
extends: _gist
corpus: {name: neonatal_pain}
positive: lance
model: {slices: 4}
preprocess: {lowpass: 45, sfreq: 128}
window: {seconds: 4}
split: {unit: subject, folds: 5}

paper:
  system: GIST
  source: Msonda et al. 2023, table 2
  scores: {accuracy: 0.76, sensitivity: 0.96, specificity: 0.67}
  differences:
    - The paper does not list its node features or say how it estimates coherence; ours are in docs/systems/gist.md.
    - Attended values are multiplied by the number of nodes or slices, unlike equations 10 and 13.
    - The paper does not say which controls it used; here it is the sham, though its scores fit corpus.control=both.
    - The paper counts 20 channels; here they are the scalp channels that all infants share.
    - The paper gives no filter or number of folds, and lists 2000 Hz; we resample to 128 Hz.

demo:
  split: {folds: 3}
  train: {batch_size: 16}
