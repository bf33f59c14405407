description: MGCNA as a seizure detector across patients, scored as events over whole recordings
extends: mgcna_chbmit
# False alarms are counted on every file, and the 18 core channels lose no seizure.
corpus: {files: all, montage: core}
window: {negative_ratio: 1}
split: {unit: subject, per_subject: false, folds: loo}
train: {batch_size: 32}
events: {enabled: true}
paper: null

demo:
  split: {folds: loo}
  train: {max_epochs: 6, batch_size: 8}
