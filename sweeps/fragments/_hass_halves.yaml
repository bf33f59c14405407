sweep:
  metric: macro_f1
  space:
    variant:
      full: {}
      spatial_only: {front.temporal: false}
      temporal_only: {front.spatial: false}
      no_encoder: {front: none}
