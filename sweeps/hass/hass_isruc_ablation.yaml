description: HASS whole, spatial only, temporal only, absent, and its normalisation alone, on ISRUC (figure 3.2)
extends: hass_isruc
sweep:
  metric: macro_f1
  space:
    variant:
      full: {}
      spatial_only: {front.temporal: false}
      temporal_only: {front.spatial: false}
      no_encoder: {front: none}
      norm_only: {front: window_norm}
