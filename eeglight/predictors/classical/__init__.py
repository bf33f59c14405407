"""scikit-learn estimators as predictors."""
