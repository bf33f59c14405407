description: MGCNA per patient on CHB-MIT, with whole seizures held out
corpus: {name: chbmit}
positive: ictal
model: {name: mgcna}
preprocess: {highpass: 0.5, lowpass: 70, order: 5}
window: {seconds: 3, positive_overlap: 0.5, negative_ratio: 5}
split: {unit: trial, per_subject: true, folds: 5}
train: {max_epochs: 60, patience: 20, batch_size: 8, lr: 3.0e-4, weight_decay: 1.0e-3, balance: resample}

paper:
  system: MGCNA
  source: Li et al. 2024, tables 1 and 3
  scores: {accuracy: 0.9932, sensitivity: 0.9874, specificity: 0.9840}
  others:
    Channel selection + KNN: {accuracy: 0.8500, sensitivity: 0.8604, specificity: 0.8378}
    Spectral features + forest: {accuracy: 0.9890, sensitivity: 0.9812, specificity: 0.9917}
    Normalisation + CNN: {accuracy: 0.9699, sensitivity: 0.9706, specificity: 0.9689}
    WNG-TS-1DCNN: {accuracy: 0.9310, sensitivity: 0.9180, specificity: 0.9630}
    HAN: {accuracy: 0.9830, sensitivity: 0.9734, specificity: 0.9607}
    GAT + BiLSTM: {accuracy: 0.9852, sensitivity: 0.9775, specificity: 0.9434}
    CNN + Transformer: {accuracy: 0.9876, sensitivity: 0.9770, specificity: 0.9760}
  differences:
    - The paper does not say that its folds keep overlapping windows together; ours hold out whole seizures.
    - A patient with fewer than five seizures has fewer than five folds.
    - The paper gives no network sizes, epochs, batch size or validation share; those are ours.
    - In half the rows of table 1, sensitivity and specificity seem exchanged, so compare those two means with care.
    - The paper counts chb21 as a 24th patient; here it is chb01.
    - Interictal signal comes from the files with seizures, unless corpus.files=all.
    - Files that lack one of the 22 channels are skipped with their seizures, unless corpus.montage=core.

demo:
  model: {width: 8}
  split: {folds: 3}
  train: {max_epochs: 10, lr: 3.0e-3}
