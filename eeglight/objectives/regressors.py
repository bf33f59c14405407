"""Finding the regressor that corresponds to a scikit-learn classifier."""

from typing import Any

from sklearn import ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.base import BaseEstimator, is_classifier
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline

from eeglight.core.errors import InputError

_COUNTERPARTS = {
    ensemble.ExtraTreesClassifier: ensemble.ExtraTreesRegressor,
    ensemble.GradientBoostingClassifier: ensemble.GradientBoostingRegressor,
    ensemble.HistGradientBoostingClassifier: ensemble.HistGradientBoostingRegressor,
    ensemble.RandomForestClassifier: ensemble.RandomForestRegressor,
    linear_model.RidgeClassifier: linear_model.Ridge,
    neighbors.KNeighborsClassifier: neighbors.KNeighborsRegressor,
    neural_network.MLPClassifier: neural_network.MLPRegressor,
    svm.SVC: svm.SVR,
    tree.DecisionTreeClassifier: tree.DecisionTreeRegressor,
}
_OF_CLASSES = ("loss", "criterion", "scoring")


def regressor_for(estimator: Any) -> Any:
    """Return an unfitted regressor with the same settings. An estimator may name its own, in `as_regressor()`."""
    if hasattr(estimator, "as_regressor"):
        return estimator.as_regressor()
    if isinstance(estimator, Pipeline):
        *steps, (name, last) = estimator.steps
        return Pipeline([*steps, (name, regressor_for(last))])
    if not (is_classifier(estimator) if isinstance(estimator, BaseEstimator) else hasattr(estimator, "predict_proba")):
        return estimator
    if isinstance(estimator, linear_model.LogisticRegression | svm.LinearSVC):
        return linear_model.Ridge(alpha=1 / estimator.C)
    if isinstance(estimator, LinearDiscriminantAnalysis):
        return linear_model.BayesianRidge()  # it finds its own shrinkage
    if type(estimator) not in _COUNTERPARTS:
        raise InputError(
            f"The model's {type(estimator).__name__} predicts classes, and eeglight knows no regressor like it. For "
            f"objective=regression, choose another model, or give eeglight.Classical a regressor."
        )
    regressor = _COUNTERPARTS[type(estimator)]()
    shared = regressor.get_params().keys() - set(_OF_CLASSES)
    return regressor.set_params(**{key: value for key, value in estimator.get_params().items() if key in shared})
