import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import survgen as sg
from survgen.sklearn import GeneratorRegressor
from tests.samples import cohort

DF = cohort(300, baseline=sg.family("W")(3, 10))
Y = np.array(list(zip(DF["E"] == 1, DF["T"], strict=True)), dtype=[("Status", bool), ("Survival_in_days", float)])


def test_it_is_the_fitter_underneath_and_clones_unfitted():
    estimator = GeneratorRegressor("LL", model="PO", formula="x + g").fit(DF[["x", "g"]], Y)
    fitter = sg.GeneratorPOFitter("LL").fit(DF, "T", "E", formula="x + g")
    assert_allclose(estimator.predict(DF[["x", "g"]]), fitter.predict_median(DF))
    assert estimator.score(DF[["x", "g"]], Y) == fitter.concordance_index_
    assert estimator.predict_survival_function(DF[["x", "g"]], [1, 5]).shape == (300, 2)
    copy = clone(estimator)
    assert copy.get_params() == estimator.get_params()
    with pytest.raises(NotFittedError):
        copy.predict(DF)


def test_a_grid_search_over_a_pipeline_finds_the_true_family():
    pipeline = make_pipeline(StandardScaler(), GeneratorRegressor(scoring_method="log_likelihood"))
    X = np.c_[DF["x"], DF["g"] == "b"]
    search = GridSearchCV(pipeline, {"generatorregressor__family": ["E", "W", "Fr"]}, cv=3).fit(X, Y)
    assert search.best_params_ == {"generatorregressor__family": "W"}


def test_an_unstructured_outcome_is_refused():
    with pytest.raises(ValueError, match="structured array"):
        GeneratorRegressor().fit(DF[["x"]], DF["T"])
