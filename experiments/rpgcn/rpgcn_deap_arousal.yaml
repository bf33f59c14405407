description: RPGCN on DEAP arousal, per subject with whole trials held out
extends: _rpgcn
corpus: {name: deap, rating: arousal}

paper:
  scores: {accuracy: 0.8046, f1: 0.7913}
  others:
    DGCNN: {accuracy: 0.7523, f1: 0.7563}
    RGNN: {accuracy: 0.7056, f1: 0.6918}
    EEGNet: {accuracy: 0.7565, f1: 0.7488}
    TSception: {accuracy: 0.6534, f1: 0.6491}
    SpikingNN: {accuracy: 0.6315, f1: 0.6028}
    3DCANN: {accuracy: 0.7215, f1: 0.6981}
    MSDTT: {accuracy: 0.6023, f1: 0.5994}
    SS-STANN: {accuracy: 0.7556, f1: 0.7618}
    MTGNN: {accuracy: 0.7476, f1: 0.7354}
    ASTG-LSTM: {accuracy: 0.7572, f1: 0.7415}
    ST-GCLSTM: {accuracy: 0.7647, f1: 0.7653}
    CNN-Spa: {accuracy: 0.6861, f1: 0.6782}
    CNN-Temp: {accuracy: 0.6837, f1: 0.6691}
    TF-Spa: {accuracy: 0.6123, f1: 0.6011}
    TF-Temp: {accuracy: 0.6233, f1: 0.5917}
    CNN-Joint: {accuracy: 0.7566, f1: 0.7382}
    TF-Joint: {accuracy: 0.7692, f1: 0.7718}
