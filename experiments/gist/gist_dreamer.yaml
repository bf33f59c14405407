description: GIST on DREAMER valence, one subject left out
extends: _gist
corpus: {name: dreamer, rating: valence}
positive: high
model: {slices: 12}
preprocess: {highpass: 0.5, lowpass: 45}
window: {seconds: 60}
split: {unit: subject, folds: loo}

paper:
  system: GIST
  source: Msonda et al. 2023, tables 2 and 3
  scores: {accuracy: 0.7918, sensitivity: 0.802}
  others:
    daSPDnet: {accuracy: 0.6799}
    CNN: {accuracy: 0.7593}
    DGCNN (within subject): {accuracy: 0.8623}
    GCB-Net (within subject): {accuracy: 0.8699}
  differences:
    - The paper does not list its node features or say how it estimates coherence; ours are in docs/systems/gist.md.
    - Attended values are multiplied by the number of nodes or slices, unlike equations 10 and 13.
    - The paper does not say which part of a clip it slices; here it is the last 60 s.
    - The paper gives no rating threshold; here 4 and 5 are high.
    - The paper gives no filter; ours is 0.5-45 Hz.

demo:
  window: {seconds: 12}
