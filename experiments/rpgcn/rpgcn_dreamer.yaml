description: RPGCN on DREAMER valence, per subject with whole trials held out
extends: _rpgcn
corpus: {name: dreamer, rating: valence}
preprocess: {highpass: 4, lowpass: 45}  # the band in which DEAP comes

paper:
  scores: {accuracy: 0.7728, f1: 0.7773}
  others:
    DGCNN: {accuracy: 0.7530, f1: 0.7582}
    RGNN: {accuracy: 0.6651, f1: 0.6777}
    EEGNet: {accuracy: 0.6943, f1: 0.6711}
    TSception: {accuracy: 0.6727, f1: 0.6548}
    SpikingNN: {accuracy: 0.6429, f1: 0.6385}
    3DCANN: {accuracy: 0.6167, f1: 0.6289}
    MSDTT: {accuracy: 0.5988, f1: 0.6037}
    SS-STANN: {accuracy: 0.7151, f1: 0.7077}
    MTGNN: {accuracy: 0.7271, f1: 0.7312}
    ASTG-LSTM: {accuracy: 0.7282, f1: 0.7233}
    ST-GCLSTM: {accuracy: 0.7401, f1: 0.7326}
    CNN-Spa: {accuracy: 0.6128, f1: 0.6196}
    CNN-Temp: {accuracy: 0.6019, f1: 0.6281}
    TF-Spa: {accuracy: 0.6023, f1: 0.6089}
    TF-Temp: {accuracy: 0.6188, f1: 0.6221}
    CNN-Joint: {accuracy: 0.7008, f1: 0.6992}
    TF-Joint: {accuracy: 0.6994, f1: 0.6811}
