description: RPGCN on DEAP valence, per subject with whole trials held out
extends: _rpgcn
corpus: {name: deap, rating: valence}

paper:
  scores: {accuracy: 0.7928, f1: 0.7721}
  others:
    DGCNN: {accuracy: 0.7038, f1: 0.7345}
    RGNN: {accuracy: 0.6994, f1: 0.6811}
    EEGNet: {accuracy: 0.7061, f1: 0.6608}
    TSception: {accuracy: 0.6739, f1: 0.5218}
    SpikingNN: {accuracy: 0.6623, f1: 0.6621}
    3DCANN: {accuracy: 0.6523, f1: 0.6418}
    MSDTT: {accuracy: 0.6108, f1: 0.6284}
    SS-STANN: {accuracy: 0.7294, f1: 0.7611}
    MTGNN: {accuracy: 0.7284, f1: 0.7413}
    ASTG-LSTM: {accuracy: 0.7634, f1: 0.7622}
    ST-GCLSTM: {accuracy: 0.7583, f1: 0.7517}
    CNN-Spa: {accuracy: 0.6761, f1: 0.6628}
    CNN-Temp: {accuracy: 0.6789, f1: 0.6488}
    TF-Spa: {accuracy: 0.6218, f1: 0.5621}
    TF-Temp: {accuracy: 0.6012, f1: 0.6001}
    CNN-Joint: {accuracy: 0.7471, f1: 0.7213}
    TF-Joint: {accuracy: 0.7504, f1: 0.7341}
