import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survgen as sg
from survgen.calculus.blocks import BLOCK
from survgen.search.space import SearchSpace
from tests.samples import cohort


def assert_derivatives_match_differences(problem):
    merit, model = SearchSpace(problem).subproblems[-1].merit, problem.model
    point = model.filled(np.random.default_rng(0).normal(0, 0.2, (1, len(model.owners))))
    _, gradient, hessian = merit.derivatives(point)
    steps = 1e-5 * np.eye(point.shape[1])[model.free]
    ahead, behind = merit.derivatives(point + steps), merit.derivatives(point - steps)
    assert_allclose(merit.value(point + steps), ahead[0])
    assert_allclose((ahead[0] - behind[0]) / 2e-5, gradient[0, model.free], rtol=1e-5, atol=1e-6)
    assert_allclose(
        ((ahead[1] - behind[1]) / 2e-5)[:, model.free], hessian[0][model.free][:, model.free], rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize(
    "family", ["W", "LN", "GOLE-W", "GEMO-LN", "ET-Ga", "AOLLOW-LL", "MO-WEHL-HL", "Cure-Beta-W", "series(W,LL)"]
)
def test_a_regression_on_intervals_with_entry_and_a_penalty(family):
    df = cohort(60)
    fitter = sg.GeneratorPHFitter(family, penalizer=0.1, shrinkage=0.5, search="local")
    ancillary = {"scale": "g"} if family.endswith("HL") else {"shape": "g + x"}
    fit = fitter.fit_interval_censoring(
        df, "lb", "ub", formula="x", ancillary=ancillary, entry_col="entry", weights_col="w"
    )
    assert_derivatives_match_differences(fit._fitted.data.problem)


@pytest.mark.parametrize("options", [{"family": "LL"}, {"family": "Exp-W", "fixed": {"a": 2.5}}])
def test_a_wide_design_on_more_rows_than_one_block(options):
    rng = np.random.default_rng(1)
    df = pd.DataFrame(rng.normal(size=(BLOCK + 500, 9))).add_prefix("x").assign(T=rng.weibull(1.3, BLOCK + 500))
    fit = sg.GeneratorAFTFitter(**options).fit(df, "T", ancillary="x0 + x1 + x2 + x3 + x4")
    assert_derivatives_match_differences(fit._fitted.data.problem)


@pytest.mark.parametrize("method", ["mle", "mps", "ad", "cvm", "wls", "moments"])
def test_every_estimator(method):
    assert_derivatives_match_differences(
        sg.GeneratorFitter("ET-W", method=method, search="local").fit(cohort(60)["T"])._fitted.data.problem
    )
