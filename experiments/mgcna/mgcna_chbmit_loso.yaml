description: MGCNA across patients on CHB-MIT, with one person left out
extends: mgcna_chbmit
window: {negative_ratio: 1}
split: {unit: subject, per_subject: false, folds: loo}
train: {batch_size: 32}

paper:
  source: Li et al. 2024, tables 2 and 4
  scores: {accuracy: 0.8945, sensitivity: 0.8472, specificity: 0.9386}
  others: null  # drops the rivals within a patient, with which those below would be merged
  differences:
    - The paper counts chb21 as a 24th patient; here it is chb01, so nobody is on both sides.
    - The paper gives no network sizes, epochs, batch size or validation share; those are ours.
    - Interictal signal comes from the files with seizures, unless corpus.files=all.
    - Files that lack one of the 22 channels are skipped with their seizures, unless corpus.montage=core.
paper.others:
  SVM: {accuracy: 0.5832, sensitivity: 0.7460, specificity: 0.4219}
  CNN + WGAN: {accuracy: 0.8400, sensitivity: 0.7211, specificity: 0.9589}
  HAN: {accuracy: 0.7315, sensitivity: 0.7275, specificity: 0.7570}

demo:
  split: {folds: loo}
  train: {max_epochs: 6, batch_size: 8}
