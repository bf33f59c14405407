description: GlepNet on ESR against its ablations and its six baselines (Zhou 2025, tables 4.2 to 4.4)
extends: glepnet_esr
sweep:
  space:
    variant:
      full: {}
      no_convolution: {model.convolution: false}
      no_attention: {model.attention: false}
      emd_svm: {model: emd_svm}
      deep_convnet: {model: deep_convnet}
      ts_senet: {model: ts_senet}
      dense_cnn: {model: dense_cnn}
      cnn_lstm: {model: cnn_lstm}
      transformer: {model: transformer}

demo:
  sweep:
    space:
      variant:
        full: {}
        no_convolution: {model.convolution: false}
        no_attention: {model.attention: false}
        emd_svm: {model: emd_svm, model.modes: 1}
        deep_convnet: {model: deep_convnet, model.filters: 4}
        ts_senet: {model: ts_senet, model.width: 4}
        dense_cnn: {model: dense_cnn, model.length: 64, model.filters: 4, model.depth: 2}
        cnn_lstm: {model: cnn_lstm, model.filters: 8, model.width: 16, model.hidden: 16}
        transformer: {model: transformer, model.width: 8, model.depth: 1, model.heads: 1, model.dropout: 0.0}
