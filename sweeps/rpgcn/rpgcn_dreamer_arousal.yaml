description: RPGCN's graph inference against its substitutes on DREAMER arousal
extends: rpgcn_dreamer_arousal
# Table 6.3 of the thesis, and the plain learned adjacency of its figure 6.6.
sweep:
  space:
    model.graph:
      [rpg, learned, cnn_spatial, cnn_temporal, cnn_joint, transformer_spatial, transformer_temporal, transformer_joint]
