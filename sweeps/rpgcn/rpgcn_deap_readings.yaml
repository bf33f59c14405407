description: RPGCN on DEAP valence with the segments and KL weights that the thesis can be read to use
extends: rpgcn_deap
sweep:
  space:
    variant:
      ours: {}
      segments_16: {model.segments: 16}
      segments_32: {model.segments: 32}
      kl_means: {model.summary_kl_weight: 1, model.variant_kl_weight: 1}
      # The weights turn the means into sums over 1024 edges and 4 segments.
      kl_sums: {model.summary_kl_weight: 1024, model.variant_kl_weight: 4096}
