description: HASS whole, spatial only, temporal only, absent, and its normalisation alone, on Sleep-EDF
extends: hass_sleep_edf
sweep:
  metric: macro_f1
  space:
    variant:
      full: {}
      spatial_only: {front.temporal: false}
      temporal_only: {front.spatial: false}
      no_encoder: {front: none}
      norm_only: {front: window_norm}
