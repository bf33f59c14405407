description: HASS whole, spatial only, temporal only, absent, and its normalisation alone, on MASS (figure 3.3)
extends: hass_mass
sweep:
  metric: macro_f1
  space:
    variant:
      full: {}
      spatial_only: {front.temporal: false}
      temporal_only: {front.spatial: false}
      no_encoder: {front: none}
      norm_only: {front: window_norm}
