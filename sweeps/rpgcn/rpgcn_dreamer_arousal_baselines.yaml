description: RPGCN against the baselines of table 6.2 that have a public description, on DREAMER arousal
extends: rpgcn_dreamer_arousal
sweep:
  space:
    model: [rpgcn, dgcnn, rgnn, eegnet, tsception, bandpower]

demo:
  window: {seconds: 2}  # TSception needs more than the half second of the other demos
