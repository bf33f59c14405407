system: EENED and GlepNet
publication: Zhou 2025, chapter 4
demo: [split.folds=2, train.max_epochs=1]

items:
  - name: Table 4.1
    title: EENED against three other networks on ESR, with the confusion matrices of figure 4.4
    studies: [sweep eened_baselines]
    rows: {EENED: eened, Dense-CNN: dense_cnn, CNN-LSTM: cnn_lstm, Transformer: transformer}
    for_each_row: [confusion]
  - name: Figure 4.9
    title: Grad-CAM on the waveform
    studies: [&nsc sweep glepnet_nsc_table]
    explain: {candidates: [full], methods: [grad_cam], show: [waveforms_grad_cam.svg]}
  - name: Tables 4.2 and 4.3
    title: GlepNet against six baselines, on four corpora
    studies: &corpora [sweep glepnet_esr_table, *nsc, sweep glepnet_bonn_table, sweep glepnet_sehe_table]
    rows:
      GlepNet: full
      SVM: emd_svm
      ConvNet: deep_convnet
      TS-SENet: ts_senet
      Dense-CNN: dense_cnn
      CNN-LSTM: cnn_lstm
      Transformer: transformer
  - name: Figure 4.10
    title: Grad-CAM without convolution, and without attention
    studies: [*nsc]
    explain: {candidates: [full, no_convolution, no_attention], methods: [grad_cam], show: [waveforms_grad_cam.svg]}
    note: The thesis shows the same two windows for each network. We show those that each network is surest of.
  - name: Table 4.4
    title: GlepNet without convolution, and without attention
    studies: *corpora
    rows: {GlepNet: full, GlepNet without convolution: no_convolution, GlepNet without attention: no_attention}
  - name: Figure 4.11
    title: The number of encoder blocks
    studies: [sweep glepnet_esr, sweep glepnet_nsc, sweep glepnet_bonn, sweep glepnet_sehe]
    show: [sweep_settings.svg, variants.csv]
    note: The thesis draws the test scores of one fold. Our figure has validation scores, and our table has test scores.
