"""One file for each model that gives features to a scikit-learn estimator."""
