description: LGGNet-H on preference without its fusion, local filter or global filter (table III)
extends: lggnet_preference
sweep:
  metric: accuracy
  space:
    variant:
      full: {}
      no_fusion: {model.fusion: false}
      no_local_filter: {model.local_filter: false}
      no_global_filter: {model.global_filter: false}
