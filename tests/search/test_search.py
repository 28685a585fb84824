import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lifelines import WeibullAFTFitter
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survgen as sg
from tests.samples import AARSET, FIVE, STANFORD_FORMULA, cohort


def data(name):
    return getattr(sg.datasets, f"load_{name}")()["time"].to_numpy()


# The best values known from 320 starts each.
@pytest.mark.parametrize(
    ("name", "family", "best"),
    [
        ("growth_hormone", "MO-WEHL-W", -76.1833),
        ("growth_hormone", "GOLE-W", -79.2266),
        ("flood", "GEMO-W", 14.7798),
        ("flood", "MO-WEHL-LL", 14.4617),
        ("rock", "MO-WEHL-W", 58.9684),
        ("ball_bearings", "GOLE-LL", -112.9119),
        ("kevlar", "GEMO-LL", -95.6476),
        ("kevlar", "MO-WEHL-LL", -97.9229),
        ("kevlar", "AOLLOW-W", -99.8629),
        ("rainfall", "ET-W", -324.8344),
    ],
)
def test_the_best_known_maximum_is_reached_and_is_the_distributions_own(name, family, best):
    fit = sg.GeneratorFitter(family).fit(data(name))
    assert fit.log_likelihood_ > best - 0.01
    rebuilt = sg.family(family)(**fit.distribution_.params)
    assert rebuilt.logpdf(data(name)).sum() == pytest.approx(fit.log_likelihood_, abs=1e-6)


def test_an_independent_global_optimiser_does_no_better():
    times = data("rock")

    def loss(logs):
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                -stats.exponweib.logpdf(times[:, None], *np.exp(logs[:2]), scale=np.exp(logs[2])).sum(axis=0), nan=1e9
            )

    found = optimize.differential_evolution(
        loss, [(-3, 8), (-3, 3), (-9, 1)], rng=0, vectorized=True, updating="deferred", tol=1e-8
    )
    assert sg.GeneratorFitter("Exp-W").fit(times).log_likelihood_ >= -found.fun - 1e-6


@settings(max_examples=15, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.sampled_from(FIVE), st.sampled_from(["W", "LL", "LN", "E"]), st.integers(-9, 9), st.integers(0, 1000))
def test_neither_the_unit_nor_the_order_of_rows_matters(generator, baseline, power, seed):
    df, unit = cohort(60, seed), 10.0**power
    shuffled = df.sample(frac=1, random_state=seed)
    first = sg.GeneratorFitter(f"{generator}-{baseline}").fit(df["T"], df["E"])
    second = sg.GeneratorFitter(f"{generator}-{baseline}").fit(shuffled["T"] * unit, shuffled["E"])
    assert second.log_likelihood_ + df["E"].sum() * np.log(unit) == pytest.approx(first.log_likelihood_, abs=1e-5)
    assert second.median_survival_time_ / unit == pytest.approx(first.median_survival_time_, rel=1e-4)
    assert second.diagnosis_.status == first.diagnosis_.status


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("chain", [("W", "MO-W", "GEMO-W"), ("E", "ET-E", "ET-W"), ("LL", "WEHL-LL", "MO-WEHL-LL")])
def test_a_family_never_scores_below_one_that_it_contains(chain, seed):
    times = np.random.default_rng(seed).uniform(1, 5, 40)
    values = [sg.GeneratorFitter(family).fit(times).log_likelihood_ for family in chain]
    assert (np.diff(values) > -1e-6).all()


def test_weights_are_repeated_rows():
    df = cohort(50)
    repeated = df.loc[df.index.repeat(df["w"])]
    weighted = sg.GeneratorFitter("GEMO-W").fit(df["T"], df["E"], weights=df["w"])
    pd.testing.assert_frame_equal(
        weighted.summary, sg.GeneratorFitter("GEMO-W").fit(repeated["T"], repeated["E"]).summary
    )


def test_a_large_sample_ends_on_all_its_rows():
    df = cohort(30_000, baseline=sg.family("ET-LL")(3, 2, 5)).assign(rare=lambda d: d.index < 12)
    fit = sg.GeneratorAFTFitter("ET-LL").fit(df, "T", "E", formula="x + g + rare")
    assert np.abs(fit.compute_residuals(df, "dfbeta").sum() / fit.standard_errors_).max() < 1e-4
    truth = [np.log(5), 0.5, -0.4, 0, 0, np.log(3), np.log(2)]
    assert (np.abs(fit.params_ - truth) < 3.5 * fit.standard_errors_).all()


def test_a_thorough_search_is_no_worse_and_a_local_one_stays_near_its_start():
    times = data("kevlar")
    default = sg.GeneratorFitter("GEMO-W").fit(times)
    assert sg.GeneratorFitter("GEMO-W", search="thorough").fit(times).log_likelihood_ >= default.log_likelihood_ - 1e-8
    rival = default.diagnosis_.rivals[0]
    local = sg.GeneratorFitter("GEMO-W", search="local").fit(times, initial_point=rival.params)
    assert local.log_likelihood_ == pytest.approx(rival.log_likelihood, abs=1e-3)
    assert (
        rival.log_likelihood < default.log_likelihood_ - 0.01
        and f"{rival.log_likelihood:.4f}" in default.diagnosis_.message
    )


def test_negative_values_fit_on_the_whole_line():
    values = np.random.default_rng(0).normal(-1e6, 3, 80)
    fit = sg.GeneratorFitter("N").fit(values)
    assert (fit.loc_, fit.scale_, fit.median_survival_time_) == pytest.approx(
        (values.mean(), values.std(), values.mean()), rel=1e-8
    )
    assert fit.event_table["observed"].sum() == 80
    cut = sg.GeneratorFitter("N").fit(values, entry=np.full(80, values.min() - 0.1))
    expected = stats.norm.logpdf(values, cut.loc_, cut.scale_) - stats.norm.logsf(
        values.min() - 0.1, cut.loc_, cut.scale_
    )
    assert cut.log_likelihood_ == pytest.approx(expected.sum())
    flexible = [sg.AOLLOWFitter("N").fit(v).log_likelihood_ for v in (values, values + 1e6)]
    assert flexible[0] == pytest.approx(flexible[1], abs=1e-5)


def test_a_regular_fit_is_silent_and_has_the_curvature_of_its_likelihood():
    times = data("ball_bearings")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = sg.ETFitter("E").fit(times)

    def log_likelihood(alpha, scale):
        cdf = -np.expm1(-times / scale)
        return np.sum(-np.log(scale) - times / scale - alpha * (1 - cdf) + np.log1p(alpha * cdf))

    steps, at = 1e-4 * np.diag(fit.params_), fit.params_.to_numpy()
    hessian = [
        [
            sum(s * t * log_likelihood(*(at + s * a + t * b)) for s in (1, -1) for t in (1, -1))
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    assert_allclose(fit.variance_matrix_, -np.linalg.inv(hessian), rtol=1e-4)
    assert fit.diagnosis_.gradient < 1e-5 < fit.diagnosis_.curvature


def test_a_boundary_withholds_only_the_parameters_that_run():
    fit = sg.GeneratorFitter("ET-LL").fit(data("flood"))
    assert (fit.alpha_, fit.diagnosis_.limits) == (0, {"alpha": 0})
    plain = sg.GeneratorFitter("LL").fit(data("flood"))
    assert fit.summary["se(coef)"].isna().tolist() == [True, False, False]
    assert_allclose(fit.summary.iloc[1:, :4], plain.summary.iloc[:, :4], rtol=1e-3)


def test_curves_on_a_ridge_have_the_delta_intervals_of_its_limit():
    times = data("rock")
    ridge, limit = (sg.GeneratorFitter(family).fit(times) for family in ("AOLLOW-W", "AOLLOW-LL"))
    assert ridge.diagnosis_.status == "boundary" and "withheld" in ridge.diagnosis_.message
    for quantity, at in (("survival", [0.15, 0.3]), ("median", None), ("mean", None)):
        assert_allclose(*(fit.estimate(quantity, at, method="delta") for fit in (ridge, limit)), rtol=5e-3)


def test_shrinkage_turns_a_ridge_into_a_peak():
    times = data("rock")
    free, shrunk, rigid = (sg.GeneratorFitter("GOLE-W", shrinkage=s).fit(times) for s in (0, 0.5, 1e8))
    assert (free.diagnosis_.status, shrunk.diagnosis_.status) == ("boundary", "regular")
    assert shrunk.log_likelihood_ == pytest.approx(shrunk.distribution_.logpdf(times).sum())
    assert_allclose([rigid.a_, rigid.b_, rigid.c_], 1, atol=1e-5)
    assert sg.GeneratorFitter("ET-W", shrinkage=0.5).fit(data("growth_hormone")).alpha_ < 100


@pytest.mark.parametrize(
    ("family", "held"),
    [
        *((f"GEMO-{baseline}", {"gamma": 1}) for baseline in ("E", "W", "L")),
        ("AOLLOW-LL", {"shape": 1}),
        ("OW-LL", {"shape": 1}),
        ("MO-LL", {"delta": 1}),
        ("Lehmann-W", {"b": 1}),
        ("GEMO-LN", {}),
    ],
)
def test_redundant_parameters_are_held_and_not_counted(family, held):
    fit = sg.GeneratorFitter(family).fit(data("kevlar"))
    assert fit.diagnosis_.redundant == held and all(getattr(fit, f"{name}_") == value for name, value in held.items())
    assert pytest.approx(2 * (len(fit.family.parameters) - len(held)) - 2 * fit.log_likelihood_) == fit.AIC_


def test_redundancy_is_found_in_a_users_family_and_lifts_when_its_twin_is_fixed():
    own = sg.define_generator("OwnPower", lambda G, b: 1 - (1 - G) ** b, b=sg.Parameter(neutral=1))
    assert sg.GeneratorFitter(own("W")).fit(data("rock")).diagnosis_.redundant == {"b": 1}
    pinned = sg.GeneratorFitter(own("W"), fixed={"scale": 1}).fit(data("rock"))
    assert pinned.log_likelihood_ == pytest.approx(sg.GeneratorFitter("W").fit(data("rock")).log_likelihood_)


def test_one_inspection_cannot_identify_two_parameters():
    with pytest.warns(sg.DiagnosisWarning, match="cannot settle"):
        fit = sg.GeneratorFitter("W").fit_interval_censoring([0, 5], [5, np.inf], weights=[30, 70])
    assert (fit.diagnosis_.status, fit.diagnosis_.flat) == ("unidentified", [["shape", "scale"]])
    table = fit.estimate("survival", 5)
    assert table["estimate"][0] == pytest.approx(0.7) and 0.59 < table["lower"][0] < 0.61


def test_a_real_cluster_is_no_spike():
    fit = sg.AOLLOWFitter().fit(AARSET)
    assert fit.diagnosis_.status == "regular" and 60 < fit.shape_ < 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["AOLLOW-W", "MO-WEHL-W", "series(W,W)"])
def test_an_estimate_keeps_its_likelihood_when_events_become_short_intervals(family, seed):
    times = np.random.default_rng(seed).lognormal(0, 1, 25)
    fitted, reach = sg.GeneratorFitter(family).fit(times).distribution_, 0.01 * times
    blurred = np.log((fitted.sf(times - reach) - fitted.sf(times + reach)) / (2 * reach))
    assert np.sum(fitted.logpdf(times) - blurred) < 0.05


def test_a_spike_is_set_aside_even_when_it_is_the_start():
    times = data("ball_bearings")
    needle = {"shape": 2.0, "scale": 80.0, "shape_2": 3000.0, "scale_2": times.max()}
    fit = sg.GeneratorFitter("series(W,W)").fit(times, initial_point=needle)
    assert sg.family("series(W,W)")(**needle).logpdf(times).sum() > fit.log_likelihood_ + 2
    assert fit.diagnosis_.spike and "set aside" in fit.diagnosis_.message


@pytest.mark.parametrize("seed", [15, 28, 71])
def test_slopes_do_not_balance_events_on_a_bump_and_call_it_precision(seed):
    df = cohort(500, seed, sg.family("MO-WEHL-W")(2, 0.8, 0.8, 1.2, 6))
    flexible, plain = (sg.GeneratorAFTFitter(f).fit(df, "T", "E", formula="x + g") for f in ("MO-WEHL-W", "W"))
    assert flexible.standard_errors_["scale_", "x"] > 0.7 * plain.standard_errors_["scale_", "x"]


@pytest.mark.parametrize("tied", [False, True])
def test_a_very_large_regression_agrees_with_lifelines_in_any_order(tied):
    rng, df = np.random.default_rng(0), cohort(70_000, 0)[["T", "E", "x", "g"]]
    df = df.assign(rare=np.arange(len(df)) < 12, w=rng.choice([1, 2, 40], len(df), p=[0.8, 0.199, 0.001]))
    if tied:
        df = df.assign(T=np.ceil(df["T"]), x=df["x"].round())
    given = {"formula": "x + g + rare", "weights_col": "w"}
    fit, shuffled = (
        sg.GeneratorAFTFitter("W").fit(d, "T", "E", **given) for d in (df, df.sample(frac=1, random_state=0))
    )
    assert fit.log_likelihood_ == pytest.approx(WeibullAFTFitter().fit(df, "T", "E", **given).log_likelihood_, abs=0.01)
    assert_allclose(shuffled.params_, fit.params_, rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_wear_out_among_many_rows_is_no_spike(seed):
    rng, n = np.random.default_rng(seed), 25_000
    df = pd.DataFrame({"x": rng.normal(size=n), "b": rng.integers(0, 2, n)})
    df["T"] = np.minimum(1.2 * rng.weibull(0.5, n), rng.weibull(6, n)) * np.exp(0.3 * df["x"] + 0.5 * df["b"])
    fit = sg.GeneratorAFTFitter("series(W,W)").fit(df, "T", formula="x + b")
    shapes = np.exp([fit.params_[name, "Intercept"] for name in ("shape_", "shape_2_")])
    assert_allclose(np.sort(shapes), [0.5, 6], rtol=0.05)


def test_rival_maxima_are_ranked_on_all_the_rows():
    rng, n = np.random.default_rng(1), 100_000
    df = pd.DataFrame({"x": rng.normal(size=n), "b": rng.integers(0, 2, n)})
    times, limit = rng.lognormal(0, 1, n) * np.exp(0.3 * df["x"] + 0.5 * df["b"]), rng.exponential(3, n)
    df = df.assign(T=np.minimum(times, limit), E=times <= limit)
    default, thorough = (
        sg.GeneratorAFTFitter("GEMO-W", search=search).fit(df, "T", "E", formula="x + b")
        for search in ("default", "thorough")
    )
    assert default.log_likelihood_ == pytest.approx(thorough.log_likelihood_, abs=1e-3)


def in_whole_years(seed, n=500):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame({"x": rng.normal(size=n), "g": rng.choice(list("abcd"), n)})
    return df.assign(T=np.ceil(rng.lognormal(0.6 + 0.3 * df["x"], 1.1)))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fitter", [sg.GeneratorAFTFitter, sg.GeneratorPHFitter])
def test_rows_that_share_a_time_are_no_cluster_whatever_their_covariates(fitter, seed):
    df = in_whole_years(seed)
    fit = fitter("MO-WEHL-LL").fit(df, "T", formula="x + g")
    lower, upper = fit.predict_survival_function(df, times=[0.99, 1.01]).to_numpy()
    assert (lower - upper).max() < 0.05


def test_a_fit_that_profits_from_rounding_says_by_how_much():
    times = in_whole_years(0)["T"]
    fit = sg.GeneratorFitter("GEMO-W").fit(times)
    d = fit.distribution_
    gain = np.sum(d.logpdf(times) - np.log(d.sf(times - 0.5) - d.sf(times + 0.5)))
    assert f"rounded to steps of 1, and about {gain:.0f} of" in fit.diagnosis_.message
    finely_rounded = np.round(100 * np.random.default_rng(0).weibull(3, 5000))
    assert not sg.GeneratorFitter("GEMO-W").fit(finely_rounded).diagnosis_.notes


def test_a_small_tight_group_with_its_own_shape_is_no_spike():
    rng, tight = np.random.default_rng(0), np.arange(300) < 15
    df = pd.DataFrame({"T": np.where(tight, rng.weibull(40, 300), rng.weibull(1, 300)), "tight": tight})
    fit = sg.GeneratorAFTFitter("W").fit(df, "T", formula="tight", ancillary="tight")
    assert np.exp(fit.params_["shape_"].sum()) == pytest.approx(sg.GeneratorFitter("W").fit(df["T"][tight]).shape_)


def test_a_fixed_scale_far_from_the_data_still_reaches_the_maximum():
    fit = sg.GeneratorFitter("MO-WEHL-LL", fixed={"scale": 1}).fit(data("rainfall"))
    assert fit.log_likelihood_ > -324.4869 - 1e-3


def test_random_starts_do_not_lure_the_stanford_regression_onto_a_spike():
    df, rng = sg.datasets.load_stanford(), np.random.default_rng(0)
    for _ in range(4):
        start = np.r_[8, 0, -0.09, 0.7, 2.6, 2 * rng.normal(size=3)]
        fit = sg.AOLLOWAFTFitter().fit(df, "time", "event", formula=STANFORD_FORMULA, initial_point=start)
        assert -171.30 < fit.log_time_log_likelihood_ < -170.8


def test_polishing_a_point_on_a_plateau_does_not_end_on_a_spike():
    times = np.random.default_rng(0).lognormal(0, 1, 25)
    fit = sg.GeneratorFitter("series(W,W)", search="local")
    fit.fit(times, initial_point={"shape": 1.319, "scale": 1.4051, "shape_2": 121.3, "scale_2": 4.83})
    assert fit.log_likelihood_ == pytest.approx(sg.GeneratorFitter("W").fit(times).log_likelihood_, abs=1e-6)
