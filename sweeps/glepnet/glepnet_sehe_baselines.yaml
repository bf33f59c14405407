description: GlepNet on SEHE, with people held out, against its six baselines (Zhou 2025, tables 4.2 and 4.3) and band power
extends: glepnet_sehe
sweep:
  space:
    model: [glepnet, emd_svm, deep_convnet, ts_senet, dense_cnn, cnn_lstm, transformer, bandpower]

demo:
  train: {max_epochs: 2}
  sweep:
    space:
      model: null
      variant:
        glepnet: {}
        emd_svm: {model: emd_svm}
        deep_convnet: {model: deep_convnet, model.filters: 4}
        ts_senet: {model: ts_senet, model.width: 4}
        dense_cnn: {model: dense_cnn, model.length: 64, model.filters: 4, model.depth: 2}
        cnn_lstm: {model: cnn_lstm, model.filters: 8, model.width: 16, model.hidden: 16}
        transformer: {model: transformer, model.width: 8, model.depth: 1, model.heads: 1, model.dropout: 0.0}
        bandpower: {model: bandpower}
