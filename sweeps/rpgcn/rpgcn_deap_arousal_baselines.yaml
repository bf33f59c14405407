description: RPGCN against the baselines of table 6.2 that are built here, on DEAP arousal
extends: rpgcn_deap_arousal
sweep:
  space:
    model: [rpgcn, dgcnn, rgnn, eegnet, tsception, mtgnn, bandpower]

demo:
  window: {seconds: 2}  # TSception needs more than the half second of the other demos
