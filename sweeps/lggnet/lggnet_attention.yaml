description: LGGNet's three graph definitions against none, on attention (figures 3 and 4)
extends: lggnet_attention
sweep:
  metric: accuracy
  reference: no_regions
  space:
    graph:
      general: {model.graph: general}
      frontal: {model.graph: frontal}
      hemisphere: {model.graph: hemisphere}
      no_regions: {model.local_filter: false}  # the global convolution alone (section V-D)
