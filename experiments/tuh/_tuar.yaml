# The protocol of Soccol 2022 (table 2.7 and section 2.6), and its figures for TUAR.
corpus: {name: tuar}
positive: clean
recipe: {name: feature_analysis}
preprocess: {sfreq: 250, highpass: 0.1, lowpass: 80, notch: 60, zscore: subject}
window: {seconds: 8}
split: {unit: subject, holdout: 0.1, folds: 10}
train: {max_epochs: 50, batch_size: 32, patience: 10}

paper:
  others:
    SVM: {accuracy: 0.7280, sensitivity: 0.8437, precision: 0.7387, f1: 0.7865}
    CNN: {accuracy: 0.8436, sensitivity: 0.9219, precision: 0.8744, f1: 0.8718}
    CNN+Att: {accuracy: 0.8783, sensitivity: 0.9500, precision: 0.9184, f1: 0.8985}
    LSTM: {accuracy: 0.8752, sensitivity: 0.9215, precision: 0.8735, f1: 0.9024}
    LSTM+Att: {accuracy: 0.8936, sensitivity: 0.9268, precision: 0.8789, f1: 0.9150}
    SVM-SFS: {accuracy: 0.7501}
  differences:
    - The thesis does not say that it splits by patient; we do, so expect lower figures.
    - Our scores are on the tenth set aside; the thesis's are means over folds, and may be on their validation sides.
    - The networks' published recall and precision do not give their published F1, so compare accuracy.
    - The thesis joins separate intervals before it cuts frames; here no window crosses a joint, and shorter spans are lost.
    - The thesis does not say how many frames a network sees; here it is four.
    - The thesis does not name its positive class; its SVM's figures fit clean.
    - The frames share one convolution and one CBAM, unless model.per_frame=true; the thesis seems to have one for each.
    - The SVM is scored on single frames and the networks on whole windows, so their rows do not compare.
    - The LSTM's attention weighs a frame by its features, unless model.weigh_by=states.

demo:
  window: {seconds: 4}
  split: {holdout: 0.25, folds: 2}
  train: {max_epochs: 6, batch_size: 8, lr: 1.0e-2}
