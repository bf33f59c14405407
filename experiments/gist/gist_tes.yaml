description: GIST on frontal against motor stimulation, by person
extends: _gist
corpus: {name: tes}
positive: motor
model: {slices: 5}
preprocess: {highpass: 0.5, lowpass: 45, sfreq: 128}
window: {seconds: 30}
split: {unit: subject, folds: 5}

paper:
  system: GIST
  source: Msonda et al. 2023, table 2
  scores: {accuracy: 0.994, sensitivity: 0.988, specificity: 1.0}
  differences:
    - The paper does not list its node features or say how it estimates coherence; ours are in docs/systems/gist.md.
    - Attended values are multiplied by the number of nodes or slices, unlike equations 10 and 13.
    - Ids that belong to one person are merged here, and id 25, whose labels are disputed, is left out.
    - The paper lists 1 mA; here the 0.5 mA trials of the first experiment count too.
    - The paper gives no filter, number of folds or positive class, and lists 2000 Hz; we resample to 128 Hz.

demo:
  split: {folds: 3}
