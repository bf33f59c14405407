description: RPGCN on DREAMER arousal, per subject with whole trials held out
extends: _rpgcn
corpus: {name: dreamer, rating: arousal}
preprocess: {highpass: 4, lowpass: 45}  # the band in which DEAP comes

paper:
  scores: {accuracy: 0.8068, f1: 0.7988}
  others:
    DGCNN: {accuracy: 0.7428, f1: 0.7388}
    RGNN: {accuracy: 0.6882, f1: 0.6745}
    EEGNet: {accuracy: 0.7065, f1: 0.7117}
    TSception: {accuracy: 0.6632, f1: 0.6543}
    SpikingNN: {accuracy: 0.6272, f1: 0.6439}
    3DCANN: {accuracy: 0.7023, f1: 0.7181}
    MSDTT: {accuracy: 0.6112, f1: 0.5903}
    SS-STANN: {accuracy: 0.7282, f1: 0.7145}
    MTGNN: {accuracy: 0.7028, f1: 0.7055}
    ASTG-LSTM: {accuracy: 0.7485, f1: 0.7547}
    ST-GCLSTM: {accuracy: 0.7427, f1: 0.7478}
    CNN-Spa: {accuracy: 0.6012, f1: 0.6008}
    CNN-Temp: {accuracy: 0.6074, f1: 0.6091}
    TF-Spa: {accuracy: 0.6161, f1: 0.6022}
    TF-Temp: {accuracy: 0.6133, f1: 0.6101}
    CNN-Joint: {accuracy: 0.7101, f1: 0.6792}
    TF-Joint: {accuracy: 0.7056, f1: 0.7011}
