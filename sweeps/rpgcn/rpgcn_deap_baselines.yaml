description: RPGCN against the baselines of table 6.2 that have a public description, on DEAP valence
extends: rpgcn_deap
sweep:
  space:
    model: [rpgcn, dgcnn, rgnn, eegnet, tsception, bandpower]

demo:
  window: {seconds: 2}  # TSception needs more than the half second of the other demos
