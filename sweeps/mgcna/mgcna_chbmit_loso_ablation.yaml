description: MGCNA across patients with one graph at a time, and without attention (table 4 of its paper)
extends: mgcna_chbmit_loso
sweep:
  space:
    variant:
      full: {}
      distance_only: {model.branches: [distance]}
      correlation_only: {model.branches: [correlation]}
      learned_only: {model.branches: [learned]}
      no_attention: {model.attention: false}
