# The protocol of Soccol 2022 (table 2.7 and section 2.6), and its figures for TUAB.
corpus: {name: tuab}
positive: abnormal
recipe: {name: feature_analysis}
preprocess: {sfreq: 250, highpass: 0.1, lowpass: 58, notch: null, zscore: subject}
window: {seconds: 60}
split: {unit: subject, holdout: 0.1, folds: 10}
train: {max_epochs: 50, batch_size: 32, patience: 10}

paper:
  others:
    SVM: {accuracy: 0.7233, sensitivity: 0.7369, precision: 0.7319, f1: 0.7278}
    CNN: {accuracy: 0.7141, sensitivity: 0.8294, precision: 0.7740, f1: 0.7245}
    CNN+Att: {accuracy: 0.7424, sensitivity: 0.8702, precision: 0.8378, f1: 0.7553}
    LSTM: {accuracy: 0.7294, sensitivity: 0.8014, precision: 0.6831, f1: 0.7445}
    LSTM+Att: {accuracy: 0.7403, sensitivity: 0.7884, precision: 0.6836, f1: 0.7445}
    SVM-SFS: {accuracy: 0.7349}
  differences:
    - The thesis does not say that it splits by patient; we do, so expect lower figures.
    - Our scores are on the tenth set aside; the thesis's are means over folds, and may be on their validation sides.
    - The networks' published recall and precision do not give their published F1, so compare accuracy.
    - The thesis does not say how many frames a network sees; here it is a recording's 30.
    - The thesis does not name its positive class.
    - The frames share one convolution and one CBAM, unless model.per_frame=true; the thesis seems to have one for each.
    - The SVM is scored on single frames and the networks on whole windows, so their rows do not compare.
    - The LSTM's attention weighs a frame by its features, unless model.weigh_by=states.

demo:
  window: {seconds: 4}
  split: {holdout: 0.25, folds: 2}
  train: {max_epochs: 6, batch_size: 8, lr: 1.0e-2}
