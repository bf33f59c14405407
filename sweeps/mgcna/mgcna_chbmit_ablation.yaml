description: MGCNA with one graph at a time, and without attention (section 3.3 of its paper)
extends: mgcna_chbmit
sweep:
  space:
    variant:
      full: {}
      distance_only: {model.branches: [distance]}
      correlation_only: {model.branches: [correlation]}
      learned_only: {model.branches: [learned]}
      no_attention: {model.attention: false}
