description: EENED on ESR against its three baselines (Zhou 2025, table 4.1)
extends: eened_esr
sweep:
  space:
    model: [eened, dense_cnn, transformer, cnn_lstm]

demo:
  train: {max_epochs: 2}
  sweep:
    space:
      model: null
      variant:
        eened: {}
        dense_cnn: {model: dense_cnn, model.length: 64, model.filters: 4, model.depth: 2}
        transformer: {model: transformer, model.width: 8, model.depth: 1, model.heads: 1, model.dropout: 0.0}
        cnn_lstm: {model: cnn_lstm, model.filters: 8, model.width: 16, model.hidden: 16}
