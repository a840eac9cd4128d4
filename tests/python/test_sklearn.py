"""The scikit-learn regressor, and data frames in it and in plain models."""

import numpy as np
import pytest
from models import smooth, uniform
from numpy.testing import assert_allclose, assert_array_equal

import locum

pd = pytest.importorskip("pandas")
checks, selection, pipelines, preprocessing = (
    pytest.importorskip(f"sklearn.{module}")
    for module in ("utils.estimator_checks", "model_selection", "pipeline", "preprocessing")
)

X = uniform(40, 3)
Y = smooth(X)[0]
FRAME = pd.DataFrame(X, columns=["span", "chord", "twist"])


# The checks fit noise, of which Locum rightly warns.
@pytest.mark.filterwarnings("ignore::locum.LocumWarning")
@pytest.mark.parametrize("method", ["auto", "rbf"])
def test_check_estimator(method):
    results = checks.check_estimator(locum.sklearn.Regressor(method), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_pipeline_and_cross_validation():
    pipeline = pipelines.make_pipeline(preprocessing.StandardScaler(), locum.sklearn.Regressor())
    assert selection.cross_val_score(pipeline, X, Y, cv=3).min() > 0.98
    values, std = pipeline.fit(X, Y).predict(X[:5], return_std=True)
    assert_allclose(values, Y[:5], atol=1e-3)
    assert std.shape == (5,)


def test_a_search_over_options():
    grid = {"options": [{"degree": 2}, {"degree": 3}]}
    search = selection.GridSearchCV(
        locum.sklearn.Regressor("polynomial"), grid, cv=4, error_score="raise"
    ).fit(X, X[:, 0] ** 3)
    assert search.best_estimator_.model_.report.hyperparameters["degree"] == 3
    with pytest.raises(ValueError, match="method must be one of"):
        locum.sklearn.Regressor("spline").fit(X, Y)


@pytest.mark.parametrize("fit", [locum.Rbf, lambda x, y: locum.sklearn.Regressor("rbf").fit(x, y)])
def test_data_frames_are_matched_by_name(fit):
    fitted = fit(FRAME, pd.Series(Y, name="drag"))
    model = getattr(fitted, "model_", fitted)
    assert (model.input_names, model.output_names) == (("span", "chord", "twist"), ("drag",))
    q = uniform(5, 3, seed=1)
    shuffled = pd.DataFrame({"twist": q[:, 2], "label": "a", "span": q[:, 0], "chord": q[:, 1]})
    assert_array_equal(fitted.predict(shuffled), locum.Rbf(X, Y)(q))
    with pytest.raises(ValueError, match="chord"):
        fitted.predict(shuffled.drop(columns="chord").assign(label=np.zeros(5)))
