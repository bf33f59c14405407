"""Several families of models as one predictor, as `model=auto` builds it."""
