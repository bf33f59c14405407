# Section 4.1 of the paper varies each threshold with the other at its default: 14 candidates.
sweep:
  method: one_at_a_time
  space:
    model.distance_threshold: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    model.correlation_threshold: [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
