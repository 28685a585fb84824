import inspect
import pickle

import lifelines
import numpy as np
import pandas as pd
import pytest
from lifelines.fitters import ParametricRegressionFitter, ParametricUnivariateFitter
from lifelines.statistics import survival_difference_at_fixed_point_in_time_test
from lifelines.utils import find_best_parametric_model, k_fold_cross_validation, restricted_mean_survival_time
from numpy.testing import assert_allclose

import survgen as sg
from tests.samples import cohort

NAMED = ["GOLE", "GEMO", "ET", "AOLLOW", "MOWEHL"]
# Each baseline's lifelines fitters, and the names of its scale and shape there.
PEERS = {
    "W": (lifelines.WeibullFitter, lifelines.WeibullAFTFitter, "lambda_", "rho_"),
    "LN": (lifelines.LogNormalFitter, lifelines.LogNormalAFTFitter, "mu_", "sigma_"),
    "LL": (lifelines.LogLogisticFitter, lifelines.LogLogisticAFTFitter, "alpha_", "beta_"),
}


@pytest.mark.parametrize("name", NAMED)
def test_named_fitters_are_lifelines_subclasses_with_its_signatures(name):
    for ours, theirs, base in (
        (getattr(sg, f"{name}Fitter"), lifelines.WeibullFitter, ParametricUnivariateFitter),
        (getattr(sg, f"{name}AFTFitter"), lifelines.WeibullAFTFitter, ParametricRegressionFitter),
    ):
        assert issubclass(ours, base)
        for method in ("fit", "fit_left_censoring", "fit_interval_censoring"):
            expected = list(inspect.signature(getattr(theirs, method)).parameters)
            assert list(inspect.signature(getattr(ours, method)).parameters)[: len(expected)] == expected


@pytest.mark.parametrize(
    "hook", ["_compute_variance_of_transform", "_compute_confidence_bounds_of_transform", "_cumulative_hazard"]
)
def test_the_private_hooks_that_lifelines_calls_have_not_changed(hook):
    theirs, ours = (inspect.signature(getattr(cls, hook)) for cls in (ParametricUnivariateFitter, sg.GeneratorFitter))
    assert list(ours.parameters) == list(theirs.parameters)


@pytest.mark.parametrize("baseline", PEERS)
@pytest.mark.parametrize("censoring", ["right", "left", "interval"])
def test_univariate_fits_agree(baseline, censoring):
    df = cohort()
    data = (df["lb"], df["ub"]) if censoring == "interval" else (df["T"], df["E"])
    options = {"weights": df["w"], "entry": df["entry"] if censoring == "right" else None}
    ours, theirs = (
        getattr(fitter, f"fit_{censoring}_censoring")(*data, **options)
        for fitter in (sg.GeneratorFitter(baseline), PEERS[baseline][0]())
    )
    assert ours.log_likelihood_ == pytest.approx(theirs.log_likelihood_, abs=1e-5)
    assert pytest.approx(theirs.AIC_, abs=1e-4) == ours.AIC_
    assert ours.median_survival_time_ == pytest.approx(theirs.median_survival_time_, rel=1e-3)
    assert_allclose(ours.summary.loc["shape_"].iloc[:2], theirs.summary.loc[PEERS[baseline][3]].iloc[:2], rtol=2e-3)
    assert list(ours.summary.columns) == list(theirs.summary.columns)


@pytest.mark.parametrize("baseline", PEERS)
@pytest.mark.parametrize("censoring", ["right", "left", "interval"])
def test_regressions_agree(baseline, censoring):
    df = cohort().assign(lb=lambda d: d["lb"].clip(1e-12))
    columns = ("lb", "ub") if censoring == "interval" else ("T", "E")
    df = df[[*columns, "x", "g", "w", "entry"]]
    options = {
        "fit_options": {"ftol": 1e-13},  # by default lifelines stops a little short of the maximum
        "formula": "x + g",
        "ancillary": "x",
        "weights_col": "w",
        "entry_col": "entry" if censoring == "right" else None,
    }
    ours, theirs = (
        getattr(fitter, f"fit_{censoring}_censoring")(df, *columns, **options)
        for fitter in (sg.GeneratorAFTFitter(baseline), PEERS[baseline][1]())
    )
    assert ours.log_likelihood_ == pytest.approx(theirs.log_likelihood_, abs=1e-4)
    for name, peer in zip(("scale_", "shape_"), PEERS[baseline][2:], strict=True):
        table = ours.summary.loc[name]
        assert_allclose(
            table[["coef", "se(coef)"]], theirs.summary.loc[peer].loc[table.index, ["coef", "se(coef)"]], atol=1e-3
        )
    assert list(ours.summary.columns) == list(theirs.summary.columns)


def test_predictions_scores_and_tests_agree():
    df = cohort()[["T", "E", "x"]]
    ours, theirs = (fitter.fit(df, "T", "E") for fitter in (sg.GeneratorAFTFitter("W"), lifelines.WeibullAFTFitter()))
    new, after = df.head(4), [1.0, 2.0, 0.0, 5.0]
    for method in ("predict_survival_function", "predict_cumulative_hazard", "predict_median", "predict_percentile"):
        for options in ({}, {"conditional_after": after}):
            assert_allclose(getattr(ours, method)(new, **options), getattr(theirs, method)(new, **options), rtol=3e-3)
    assert_allclose(ours.predict_hazard(new, times=[1, 5]), theirs.predict_hazard(new, times=[1, 5]), rtol=1e-3)
    assert_allclose(ours.predict_expectation(new), theirs.predict_expectation(new), rtol=1e-3)
    assert ours.score(df) == pytest.approx(theirs.score(df), abs=1e-6)
    assert ours.concordance_index_ == ours.score(df, "concordance_index") == theirs.concordance_index_
    assert ours.median_survival_time_ == pytest.approx(theirs.median_survival_time_, rel=1e-3)
    assert ours.mean_survival_time_ == pytest.approx(theirs.mean_survival_time_, rel=1e-3)
    test, peer = ours.log_likelihood_ratio_test(), theirs.log_likelihood_ratio_test()
    assert (test.test_statistic, test.degrees_freedom) == (pytest.approx(peer.test_statistic, abs=1e-3), 1)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.6])
def test_the_penalizer_agrees_where_lifelines_penalises_only_coefficients(l1_ratio):
    df, options = cohort()[["T", "E", "x", "g"]], {"formula": "x + g", "ancillary": "x"}
    ours, theirs = (
        fitter(*family, penalizer=0.02, l1_ratio=l1_ratio).fit(df, "T", "E", **options)
        for fitter, family in ((sg.GeneratorAFTFitter, ["W"]), (lifelines.WeibullAFTFitter, []))
    )
    assert_allclose(ours.params_["scale_"], theirs.params_["lambda_"][ours.params_["scale_"].index], atol=4e-3)


def test_a_strong_lasso_gives_exact_zeros_and_a_penalizer_may_be_an_array():
    df = cohort().assign(noise=np.random.default_rng(1).normal(size=200))
    fit = sg.GeneratorAFTFitter("W", penalizer=0.15, l1_ratio=1).fit(df, "T", "E", formula="x + noise")
    assert fit.params_["scale_", "noise"] == 0 < fit.params_["scale_", "x"]
    assert fit.diagnosis_.status == "regular"
    for penalizer in ([0, 1e6], [9, 0, 1e6, 9]):
        held = sg.GeneratorAFTFitter("W", penalizer=np.array(penalizer)).fit(df, "T", "E", formula="x + noise")
        plain = sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x")
        assert held.params_["scale_", "x"] == pytest.approx(plain.params_["scale_", "x"], abs=1e-5)


def test_robust_errors_agree_without_weights():
    df = cohort(80)[["T", "E", "x"]]
    ours = sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x", robust=True)
    theirs = lifelines.WeibullAFTFitter().fit(df, "T", "E", formula="x", robust=True)
    assert_allclose(ours.standard_errors_, theirs.standard_errors_, rtol=2e-3)


def test_lifelines_regression_hooks_describe_the_fitted_model():
    df = cohort()
    fit = sg.GeneratorAFTFitter("ET-W").fit(df, "T", "E", formula="x")
    params = {name: fit.params_[name].to_numpy() for name in ("scale_", "alpha_", "shape_")}
    ones = np.ones((len(df), 1))
    design = {"scale_": np.c_[ones, df["x"]], "alpha_": ones, "shape_": ones}
    times = df["T"].to_numpy()
    terms = df["E"] * np.log(fit._hazard(params, times, design)) - fit._cumulative_hazard(params, times, design)
    assert terms.sum() == pytest.approx(fit.log_likelihood_)


def test_lifelines_utilities_take_our_fitters():
    df = cohort(120, baseline=sg.family("ET-E")(30, 3))
    fit = sg.ETFitter("E").fit(df["T"], df["E"])
    assert restricted_mean_survival_time(fit, 12) == pytest.approx(fit.estimate("restricted_mean", 12)["estimate"][0])
    scores = k_fold_cross_validation(sg.ETAFTFitter(), df[["T", "E", "x"]], "T", "E", k=3, seed=0)
    assert len(scores) == 3 and np.isfinite(scores).all()
    other = sg.ETFitter("E").fit(2 * df["T"], df["E"])
    assert survival_difference_at_fixed_point_in_time_test(12, fit, other).p_value < 0.01
    assert fit.event_table["observed"].sum() == df["E"].sum()


def test_find_best_parametric_model_can_choose_ours():
    times = sg.datasets.load_kevlar()["time"].to_numpy()[::3]
    ours = sg.GeneratorFitter("GEMO-LL")
    _, score = find_best_parametric_model(times, additional_models=[ours])
    assert score <= ours.AIC_ and ours.diagnosis_.status


@pytest.mark.parametrize("family", ["AOLLOW-W", "Cure-MO-WEHL-LL"])
def test_fitters_survive_pickling(family):
    df = cohort(80)
    for fit, predict in (
        (sg.GeneratorFitter(family).fit(df["T"], df["E"]), lambda f: f.confidence_interval_survival_function_),
        (
            sg.GeneratorPHFitter(family).fit(df, "T", "E", formula="bs(x, df=3) + g"),
            lambda f: f.predict_survival_function(df),
        ),
    ):
        copy = pickle.loads(pickle.dumps(fit))
        pd.testing.assert_frame_equal(predict(copy), predict(fit))
        pd.testing.assert_frame_equal(copy.summary, fit.summary)
        assert copy.diagnosis_ == fit.diagnosis_
