import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survgen as sg
from survgen.studies.tail_areas import averaged_bounds
from tests.samples import cohort

COHORT = cohort(100)
NEW = cohort(30, seed=1)


@pytest.fixture(scope="module")
def comparison():
    families = ["W", "LL", "ET-W", "RPH1"]
    return sg.compare_regression(COHORT, "T", "E", "x + g", families, model=["AFT", "PH"], entry_col="entry")


def test_effects_are_ranked_together_and_a_model_that_is_two_of_them_is_fitted_once():
    comparison = sg.compare_regression(COHORT, "T", "E", "x", ["W", "LL"], model="all")
    assert comparison.table["same_as"].to_dict() == {"W AFT": "W PH", "LL AFT": "LL PO", "W PO": "", "LL PH": ""}
    assert comparison.table.loc["LL PH", "model"] == "PH" and "W PH" not in comparison._fitters
    hazards = comparison["weibull", "ph"]
    assert isinstance(hazards, sg.GeneratorPHFitter) and pytest.approx(comparison["W AFT"].AIC_) == hazards.AIC_
    assert comparison.table.loc[["W AFT", "W PO"], "AIC"].min() == comparison["W"].AIC_


@pytest.mark.parametrize("options", [{"formula": "x", "ancillary": "x"}, {"formula": "g + offset(x)"}])
def test_a_weibulls_effects_part_when_they_are_different_models(options):
    table = sg.compare_regression(COHORT, "T", "E", families=["W"], model=["AFT", "PH"], **options).table
    assert len(table) == 2 and np.ptp(table["AIC"]) > 0.01


def test_the_prediction_is_the_mixture_of_the_shrunken_fits(comparison):
    weights, t = comparison.averaged({"W AFT": 1, "ET-W AFT": 3}, shrinkage=2).averaging_weights, np.array([[2], [20]])
    fits = [
        sg.GeneratorAFTFitter(name, shrinkage=2).fit(COHORT, "T", "E", formula="x + g", entry_col="entry")
        for name in ("ET-W", "W")
    ]
    average = comparison.averaged(weights, shrinkage=2)
    expected = sum(w * fit.predict_distribution(NEW).sf(t) for w, fit in zip(weights, fits, strict=True))
    assert_allclose(average.predict_distribution(NEW).sf(t), expected, rtol=1e-5)
    assert_allclose(average.standardize("survival", NEW[["x", "g"]], [2, 20])["estimate"], expected.mean(1), rtol=1e-5)
    assert comparison["ET-W AFT"].shrinkage == 0


def test_akaike_weights_without_shrinkage_are_the_tables(comparison):
    weights = comparison.averaged("akaike", shrinkage=0).averaging_weights
    assert_allclose(weights, comparison.table.loc[weights.index, "weight"], atol=2e-3)


def test_the_score_is_the_mixtures_log_likelihood_given_entry(comparison):
    d = comparison.predict_distribution(NEW)
    expected = np.where(NEW["E"], d.logpdf(NEW["T"]), d.logsf(NEW["T"])) - d.logsf(NEW["entry"])
    assert comparison.score(NEW) == pytest.approx(expected.mean())
    alone = comparison.averaged({"W AFT": 1})
    assert alone.score(NEW, "concordance_index") == comparison["W AFT"].score(NEW, "concordance_index")


def test_a_saved_or_pickled_comparison_predicts_the_same(tmp_path):
    comparison = sg.compare_regression(
        COHORT, "T", "E", "x", {"a": "W", "b": "RPO0", "failed": sg.spline("odds", [1e9])}
    )
    comparison.save(tmp_path / "comparison.json")
    for again in (sg.load(tmp_path / "comparison.json"), pickle.loads(pickle.dumps(comparison))):
        pd.testing.assert_frame_equal(again.table, comparison.table)
        assert again.score(NEW) == comparison.score(NEW) and again.best.summary.equals(comparison.best.summary)
        for ask in (lambda c: c.estimate("median", NEW.head(2)), lambda c: c.contrast("hazard", "x", (0, 1), NEW, [5])):
            pd.testing.assert_frame_equal(ask(again), ask(comparison))


def test_one_cure_model_does_not_make_every_mean_infinite():
    patients = sg.datasets.load_stanford()
    comparison = sg.compare(patients["time"], patients["event"], ["W", "Cure-W"]).averaged({"W": 0.9, "Cure-W": 0.1})
    found = comparison.estimate("mean", method="delta").iloc[0]
    assert found["estimate"] == pytest.approx(comparison["W"].distribution_.mean()) and found["upper"] == np.inf
    assert comparison.predict_distribution().ppf([0.5, 0.999]).tolist()[1] == np.inf


def test_bounds_are_where_the_tail_areas_average_alpha_over_two():
    z, weights = stats.norm.isf(0.025), np.array([0.7, 0.3])
    linked = np.array([[0, -z, z], [3, 3 - 2 * z, 3 + 2 * z]])

    def cdf(x):
        return weights @ stats.norm([0, 3], [1, 2]).cdf(x)

    expected = [optimize.brentq(lambda x, area=area: cdf(x) - area, -9, 9) for area in (0.025, 0.975)]
    assert_allclose(averaged_bounds(linked, np.asarray, weights, 0.05), [0.9, *expected])


def test_registry_options_are_passed_on():
    df = COHORT.assign(rate=0.01, latest=1e3, centre=COHORT.index % 10)
    for constructor, columns in (
        ({}, {"background_col": "rate"}),
        ({}, {"truncation_col": "latest"}),
        ({"frailty": "gamma"}, {"cluster_col": "centre"}),
    ):
        fit = sg.GeneratorPHFitter("W", **constructor).fit(df, "T", "E", formula="x", **columns)
        comparison = sg.compare_regression(df, "T", "E", "x", ["W"], model="PH", cv=2, **constructor, **columns)
        assert comparison.best.AIC_ == fit.AIC_ and comparison.score(df) == pytest.approx(fit.score(df))
        assert -0.5 < comparison.table["cv_log_score"].iloc[0] - fit.score(df) < 0


@pytest.mark.parametrize("weights", ["stacked", {"X": 1}, {"W AFT": -1}])
def test_bad_weights_are_refused(comparison, weights):
    with pytest.raises(ValueError, match="weights|not among"):
        comparison.averaged(weights)


def test_a_screened_lists_leaders_get_the_default_search(monkeypatch):
    monkeypatch.setattr("survgen.studies.candidates._names", lambda *_: ["E", "W", "LL", "LN"])
    comparison = sg.compare_regression(COHORT, "T", "E", "x", model="all")
    assert [comparison[label].search for label in comparison.table.index[:4]] == ["default"] * 3 + ["quick"]


def test_all_keeps_the_default_search_for_the_default_list_and_the_leaders(monkeypatch):
    added = ["LL", "LN", "Ga", "Fr", "L", "GG"]
    monkeypatch.setattr("survgen.studies.candidates._names", lambda everything, _: ["E", "W", *added * everything])
    comparison = sg.compare(COHORT["T"], COHORT["E"], families="all")
    searched = {label for label in comparison.table.index if comparison[label].search == "default"}
    assert searched == {"E", "W", *comparison.table.index[:3]}
    assert sg.compare(COHORT["T"], COHORT["E"], families="all", search="default")["Fr"].search == "default"
