system: The TUH study
publication: Soccol 2022

items:
  - name: Tables 2.1 to 2.6, and figures 2.2 to 2.7
    title: The patients, sessions, ages and sexes in each corpus
    note: >-
      These describe the releases that the thesis used. eeglight does not read age or sex from the headers.
      `eeglight inspect` counts the patients and recordings of your release.
  - name: Tables 2.9 and 2.10
    title: The grids of settings
    note: >-
      The grids take thousands of fits, and the thesis does not say which settings won, so the tables below use our
      defaults. `eeglight sweep cnn_att_tuab` runs one grid, and each of the twelve networks has such a sweep.
  - name: Tables 3.1 to 3.4, and figures 3.1 to 3.12
    title: Each feature by class, with its outliers and its t-test
    studies: &svms
      - sweep svm_tuab model.c=1 sweep.prune=false
      - sweep svm_tuar model.c=1 sweep.prune=false
      - sweep svm_tusz model.c=1 sweep.prune=false
    show: [feature_boxes.svg, feature_tests.csv]
  - name: Figures 3.13 to 3.16
    title: One feature, subject by subject
    studies: *svms
    show: [feature_subjects.svg]
  - name: Figures 3.17 to 3.22
    title: The correlations between features
    studies: *svms
    show: [feature_correlation.svg]
  - name: Figures 3.23 to 3.25
    title: Forward selection
    studies: *svms
    show: [accuracy_by_features.svg]
  - name: Table 3.5
    title: The SVM, on frames of 2 s
    studies: *svms
    rows: {SVM: select=false, SVM-SFS: select=true}
  - name: Tables 3.6 and 3.7
    title: The CNN, without attention and with it
    studies: &networks [sweep attention_tuab, sweep attention_tuar, sweep attention_tusz]
    rows: {CNN: "frame_cnn,attention=false", CNN+Att: "frame_cnn,attention=true"}
  - name: Tables 3.8 and 3.9
    title: The LSTM, without attention and with it
    studies: *networks
    rows: {LSTM: "frame_lstm,attention=false", LSTM+Att: "frame_lstm,attention=true"}
  - name: Figures 3.26 to 3.29
    title: Accuracy over the folds
    studies: *networks
    show: [variants.svg]
  - name: Our control
    title: The SVM on the windows of the networks
    studies: [run lstm_tuab model=frame_svm, run lstm_tuar model=frame_svm, run lstm_tusz model=frame_svm]
    rows: {SVM on the same windows: ""}
    note: >-
      Spans shorter than a network's window are lost to the networks, and not to the SVM of table 3.5. Only this SVM is
      tested on the same events as they are.
