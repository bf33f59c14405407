extends: _tuh_cnn_grid
sweep:
  space:
    model.reduction: [8, 16]
    model.spatial_kernel: [5, 7]
