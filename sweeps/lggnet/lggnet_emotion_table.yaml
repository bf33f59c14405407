description: LGGNet's three graphs against its baselines on emotion (table II)
extends: lggnet_emotion
sweep:
  metric: accuracy
  reference: general
  space:
    variant:
      general: {model.graph: general}
      frontal: {model.graph: frontal}
      hemisphere: {model.graph: hemisphere}
      no_regions: {model.local_filter: false}  # the global convolution alone (section V-D)
      deep_convnet: {model: deep_convnet}
      eegnet: {model: eegnet}
      tsception: {model: tsception}
      r2g_stnn: {model: r2g_stnn}
      rgnn: {model: rgnn}
      amcnn_dgcn: {model: amcnn_dgcn}
