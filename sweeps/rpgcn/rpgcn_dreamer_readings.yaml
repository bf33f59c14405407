description: RPGCN on DREAMER valence with the segments and KL weights that the thesis can be read to use
extends: rpgcn_dreamer
sweep:
  space:
    variant:
      ours: {}
      segments_16: {model.segments: 16}
      segments_32: {model.segments: 32}
      kl_means: {model.summary_kl_weight: 1, model.variant_kl_weight: 1}
      # The weights turn the means into sums over 196 edges and 4 segments.
      kl_sums: {model.summary_kl_weight: 196, model.variant_kl_weight: 784}
