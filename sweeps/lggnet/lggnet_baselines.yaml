description: LGGNet against its baselines on emotion, with DGCNN and band power too
extends: lggnet_emotion
sweep:
  metric: accuracy
  space:
    model: [lggnet, deep_convnet, eegnet, tsception, r2g_stnn, rgnn, dgcnn, amcnn_dgcn, bandpower]

demo:
  train: {max_epochs: 3}
  sweep:
    space:
      model:
        - lggnet
        - deep_convnet
        - eegnet
        - {name: tsception, filters: 4}
        - {name: r2g_stnn, width: 4}
        - rgnn
        - dgcnn
        - {name: amcnn_dgcn, filters: 4}
        - {name: bandpower, classifier: logistic}
