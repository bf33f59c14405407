description: LGGNet's three graphs against its baselines on fatigue (table II), and against no regions (figures 3 and 4)
extends: lggnet_fatigue
sweep:
  metric: accuracy
  reference: frontal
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

demo:
  sweep:
    space:
      variant:
        general: {model.graph: general}
        frontal: {model.graph: frontal}
        hemisphere: {model.graph: hemisphere}
        no_regions: {model.local_filter: false}
        deep_convnet: {model: deep_convnet, model.filters: 4}
        eegnet: {model: eegnet, model.filters: 2}
        tsception: {model: tsception, model.filters: 2}
        r2g_stnn: {model: r2g_stnn, model.width: 4}
        rgnn: {model: rgnn}
        amcnn_dgcn: {model: amcnn_dgcn, model.filters: 4}
