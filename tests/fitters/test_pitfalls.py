"""Small inputs on which parametric survival tools are known to go wrong.

Those that are also faults of a lifelines subclass are in test_lifelines_faults.py.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_rossi
from lifelines.exceptions import ConvergenceError
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survgen as sg
from tests.samples import E, T, eight_intervals, ten_rows


def test_a_generalised_gamma_that_never_settles_is_called_a_boundary():
    with pytest.warns(sg.DiagnosisWarning, match="q goes to infinity"):
        fit = sg.GeneratorFitter("GG").fit(np.arange(1, 11))
    assert fit.diagnosis_.status == "boundary"
    assert fit.diagnosis_.limits["q"] == np.inf
    assert fit.summary.loc["q_", ["se(coef)", "coef lower 95%"]].isna().all()


def test_the_log_normal_is_an_ordinary_point_of_the_generalised_gamma():
    times = np.exp(stats.norm.ppf((np.arange(20) + 0.5) / 20))
    fit = sg.GeneratorFitter("GG").fit(times)
    assert fit.log_likelihood_ == pytest.approx(stats.lognorm.logpdf(times, np.log(times).std()).sum(), abs=1e-9)
    assert fit.diagnosis_.status == "regular" and abs(fit.q_) < 1e-6 and 0.3 < fit.summary.loc["q_", "se(coef)"] < 1


@pytest.mark.parametrize("unit", [1, 100, 1e-12, 1e12])
def test_gompertz_finds_its_interior_maximum_in_any_unit(unit):
    fit = sg.GeneratorFitter("Go").fit(T * unit, E)
    assert fit.log_likelihood_ + E.sum() * np.log(unit) == pytest.approx(-26.737, abs=1e-3)
    assert unit / fit.scale_ == pytest.approx(0.0137, abs=1e-4)
    assert fit.diagnosis_.status == "regular" and (fit.summary["se(coef)"] > 0).all()
    assert sg.GeneratorFitter("W").fit(T * unit, E).median_survival_time_ / unit == pytest.approx(12.3, abs=0.05)


@pytest.mark.parametrize(
    "family", ["W", "LL", "LN", "Ga", "GG", "Go", "ET-W", "GEMO-W", "AOLLOW-W", "GOLE-W", "MO-WEHL-LL", "ET-E"]
)
def test_one_last_event_or_none_admits_no_estimate(family):
    with pytest.raises(ConvergenceError, match="only one event time, and no row outlasts it"):
        sg.GeneratorFitter(family).fit([40, 55, 70, 90, 100], [0, 0, 0, 0, 1])
    with pytest.raises(sg.NoEstimateError, match="no events"):
        sg.GeneratorFitter(family).fit([40, 55, 70, 90, 100], [0, 0, 0, 0, 0])


def test_a_threshold_that_runs_into_the_smallest_time_is_never_ranked():
    shifted = sg.define_baseline(
        "ShiftedWeibull",
        lambda t, start, shape, scale: 1 - np.exp(-((np.maximum(t - start, 0) / scale) ** shape)),
        start=sg.Parameter(0, 21),
    )
    times = [21, 22, 24, 29, 45]
    with pytest.raises(sg.NoEstimateError, match="spike"):
        sg.GeneratorFitter(shifted()).fit(times)
    table = sg.compare(times, families=[shifted(), "W"]).table
    assert table["status"].to_dict() == {"W": "regular", "ShiftedWeibull": "failed"}


def test_an_event_at_zero_is_refused_and_a_row_censored_at_zero_says_nothing():
    with pytest.raises(ValueError, match=r"event at time 0 in 1 row \(10\).*left-censored"):
        sg.GeneratorFitter("W").fit(np.r_[T, 0], np.r_[E, 1])
    padded = sg.GeneratorFitter("W").fit(np.r_[T, 0], np.r_[E, 0])
    pd.testing.assert_frame_equal(padded.summary, sg.GeneratorFitter("W").fit(T, E).summary)


def test_regression_has_the_same_rules_for_events_weights_and_entry():
    def fit(**columns):
        df = ten_rows().assign(**{"w": 1, "entry": 0} | columns)
        return sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x", weights_col="w", entry_col="entry")

    for columns, message in (
        ({"E": E + 1}, "Column 'E'.*event == 2"),
        ({"w": -1}, "Column 'w'"),
        ({"entry": 3}, "Column 'entry'"),
    ):
        with pytest.raises(ValueError, match=message):
            fit(**columns)
    dropped = sg.GeneratorAFTFitter("W").fit(ten_rows()[1:], "T", "E", formula="x")
    assert_allclose(fit(w=[0] + [1] * 9).summary, dropped.summary, rtol=1e-6)
    assert_allclose(fit(w=4).standard_errors_, fit().standard_errors_ / 2)


def test_a_qq_plot_of_intervals_uses_turnbull():
    df = eight_intervals()
    ax = sg.GeneratorFitter("W").fit_interval_censoring(df["lb"], df["ub"]).plot_qq()
    assert ax.get_xlabel() == "Turnbull quantile" and len(ax.lines[0].get_xdata()) > 1


def test_factor_levels_at_prediction_and_after_pickling():
    df = ten_rows()
    fit = sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="g")
    medians = fit.predict_median(df)
    assert medians[0] == pytest.approx(30.70, abs=0.01)
    assert_allclose(fit.predict_median(df[df["g"] == "c"]), medians[df["g"] == "c"])
    assert_allclose(fit.predict_median(df.assign(g=pd.Categorical(df["g"], list("cba")))), medians)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict_median(df), medians)


def test_functions_and_odd_names_in_formulas():
    df = ten_rows().assign(**{"my x": lambda d: np.log10(d["x"])})
    fitter = sg.GeneratorAFTFitter("W")
    logged = fitter.fit(df, "T", "E", formula="np.log10(x)").log_likelihood_
    assert fitter.fit(df, "T", "E", formula="`my x`").log_likelihood_ == pytest.approx(logged)
    assert fitter.fit(df[["T", "E", "my x"]], "T", "E").log_likelihood_ == pytest.approx(logged)
    for formula in ("sq(x)", "my x"):
        with pytest.raises(ValueError, match="backticks.*compute anything else as a column"):
            fitter.fit(df, "T", "E", formula=formula)


def test_medians_means_and_concordance_of_a_generalised_gamma_regression():
    rossi = load_rossi()
    fit, first = sg.GeneratorAFTFitter("GG").fit(rossi, "week", "arrest", formula="age + prio"), rossi.head(1)
    assert_allclose(fit.predict_survival_function(first, [100, 200])[0], [0.54, 0.13], atol=0.01)
    assert fit.predict_survival_function(first, fit.predict_median(first)).iloc[0, 0] == pytest.approx(0.5)
    survival = fit.predict_distribution(first).sf
    remaining = integrate.quad(lambda t: survival(t)[0], 20, np.inf)[0] / survival(20)[0]
    assert fit.predict_expectation(first, conditional_after=first["week"])[0] == pytest.approx(remaining)
    assert 0.6 < fit.concordance_index_ < 0.7
