description: MGCNA across patients on CHB-MIT, with one person left out
extends: mgcna_chbmit
window: {negative_ratio: 1}
split: {unit: subject, per_subject: false, folds: loo}
train: {batch_size: 32}

paper:
  source: Li et al. 2024, table 2
  scores: {accuracy: 0.8945, sensitivity: 0.8472, specificity: 0.9386}
  differences:
    - The paper counts chb21 as a 24th patient; here it is chb01, so nobody is on both sides.
    - The paper gives no network sizes, epochs, batch size or validation share; those are ours.
    - Interictal signal comes from the files with seizures, unless corpus.files=all.
    - Files that lack one of the 22 channels are skipped with their seizures, unless corpus.montage=core.

demo:
  split: {folds: loo}
  train: {max_epochs: 6, batch_size: 8}
