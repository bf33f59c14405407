"""scikit-learn estimators that the classical models share."""
