import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_stanford_heart_transplants
from numpy.testing import assert_allclose
from scipy import stats

import survgen as sg
from tests.samples import STANFORD_FORMULA, cohort


def test_the_stanford_regression():
    df = sg.datasets.load_stanford()
    with pytest.warns(sg.DiagnosisWarning) as caught:
        fit = sg.AOLLOWAFTFitter().fit(df, "time", "event", formula=STANFORD_FORMULA)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert fit.log_time_log_likelihood_ == pytest.approx(fit.log_likelihood_ + 299.5479, abs=1e-4)
    assert -171.30 < fit.log_time_log_likelihood_ < -170.8
    assert fit.diagnosis_.limits == {"alpha": np.inf, "beta": np.inf, "shape": 0, "scale": np.inf}
    table = fit.paper_summary
    assert list(table.index) == ["Intercept", "year", "age", "surgery", "transplant", "sigma", "alpha", "beta"]
    assert_allclose(table.loc[["age", "transplant"], ["estimate", "se"]], [[-0.087, 0.0205], [2.63, 0.385]], rtol=0.015)
    assert table.loc["sigma", "estimate"] == pytest.approx(np.exp(-fit.params_["shape_", "Intercept"]))
    assert np.isfinite(fit.estimate("median", df)[["lower", "upper"]]).all(axis=None)


@pytest.mark.parametrize(
    ("fitter", "baseline", "name"), [(sg.GeneratorPHFitter, "W", "hazard_"), (sg.GeneratorPOFitter, "LL", "odds_")]
)
def test_ph_over_weibull_and_po_over_log_logistic_are_aft(fitter, baseline, name):
    df = cohort()
    other, aft = (each(baseline).fit(df, "T", "E", formula="x + g") for each in (fitter, sg.GeneratorAFTFitter))
    assert (other.log_likelihood_, other.AIC_) == pytest.approx((aft.log_likelihood_, aft.AIC_), abs=1e-8)
    shape = np.exp(aft.params_["shape_", "Intercept"])
    assert_allclose(other.params_[name], -shape * aft.params_["scale_"].drop("Intercept"), rtol=1e-6)
    assert_allclose(
        other.estimate("survival", df.head(), [3, 9]).iloc[:, 2:],
        aft.estimate("survival", df.head(), [3, 9]).iloc[:, 2:],
        rtol=1e-5,
    )


def test_each_effect_is_the_ratio_that_its_summary_names(capsys):
    df, pair, times = cohort(), pd.DataFrame({"x": [0.0, 1.0]}), [2, 9, 25]
    for fitter, label, measure in (
        (
            sg.GeneratorAFTFitter,
            "time ratio",
            lambda f: pd.DataFrame([f.predict_percentile(pair, p=p) for p in (0.2, 0.7)]),
        ),
        (sg.GeneratorPHFitter, "hazard ratio", lambda f: f.predict_hazard(pair, times=times)),
        (sg.GeneratorPOFitter, "odds ratio", lambda f: 1 / f.predict_survival_function(pair, times) - 1),
    ):
        for family in ("ET-LN", "series(W,LL)", "Li"):
            fit = fitter(family).fit(df, "T", "E", formula="x")
            values = measure(fit)
            assert_allclose(
                values[1] / values[0], fit.summary.xs("x", level="covariate")["exp(coef)"].iloc[0], rtol=1e-7
            )
        fit.print_summary()
        assert label in capsys.readouterr().out


@pytest.mark.parametrize("fitter", [sg.GeneratorAFTFitter, sg.GeneratorPHFitter, sg.GeneratorPOFitter])
@pytest.mark.parametrize("family", ["LN", "AOLLOW-W"])
def test_shift_scale_unit_and_order_change_nothing(fitter, family):
    df = cohort(120)
    base = fitter(family).fit(df, "T", "E", formula="x + g")
    for shift, factor, unit in ((1e6, 1, 1e9), (0, -1e-9, 1e-9)):
        changed = df.assign(x=df["x"] * factor + shift, T=df["T"] * unit).sample(frac=1, random_state=0)
        fit = fitter(family).fit(changed, "T", "E", formula="x + g")
        assert fit.log_likelihood_ + df["E"].sum() * np.log(unit) == pytest.approx(base.log_likelihood_, abs=1e-6)
        row, expected = (f.summary.xs("x", level="covariate").iloc[0] for f in (fit, base))
        assert (row["coef"] * factor, row["p"]) == pytest.approx((expected["coef"], expected["p"]), rel=1e-4)
        assert_allclose(fit.predict_median(changed).sort_index() / unit, base.predict_median(df), rtol=1e-5)


def test_formulas_without_an_intercept():
    df = cohort()
    usual, cells = (sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula=f) for f in ("x + g", "x + g - 1"))
    assert (cells.log_likelihood_, cells.degrees_of_freedom_) == pytest.approx((usual.log_likelihood_, 5))
    assert cells.params_["scale_", "g[b]"] == pytest.approx(usual.params_["scale_"][["Intercept", "g[T.b]"]].sum())
    origin = sg.GeneratorAFTFitter("E").fit(df, "T", "E", formula="x", fit_intercept=False)
    rate = np.exp(-origin.params_["scale_", "x"] * df["x"])
    assert len(origin.params_) == 1 and df["x"] @ (df["E"] - rate * df["T"]) == pytest.approx(0, abs=1e-5)


def test_fixed_ancillary_and_initial_point():
    df = cohort()
    fit = sg.GeneratorAFTFitter("GEMO-W", fixed={"beta": 1}).fit(df, "T", "E", formula="x", ancillary={"alpha": "g"})
    same = sg.GeneratorAFTFitter("MO-W").fit(df, "T", "E", formula="x", ancillary={"delta_": ["g"]})
    assert (fit.log_likelihood_, fit.AIC_) == pytest.approx((same.log_likelihood_, same.AIC_))
    assert list(fit.params_.index.unique("param")) == ["scale_", "alpha_", "shape_"]
    warm = sg.GeneratorAFTFitter("MO-W", search="local")
    assert_allclose(
        warm.fit(df, "T", "E", formula="x", ancillary={"delta": ["g"]}, initial_point=same.params_).params_,
        same.params_,
        atol=1e-6,
    )


def test_a_cure_fraction_with_its_own_formula():
    rng = np.random.default_rng(0)
    z, x = rng.integers(2, size=1500), rng.normal(size=1500)
    times = np.where(rng.random(1500) < np.where(z, 0.6, 0.2), np.inf, rng.weibull(1.5, 1500) * np.exp(1 + 0.4 * x))
    limit = rng.uniform(5, 25, 1500)
    df = pd.DataFrame({"T": np.minimum(times, limit), "E": times < limit, "x": x, "z": z})
    fit = sg.GeneratorAFTFitter("W", cure="z").fit(df, "T", "E", formula="x")
    p = fit.params_
    cured = 1 / (1 + np.exp(-p["cure_", "Intercept"] - p["cure_", "z"] * z))
    weibull = stats.weibull_min(
        np.exp(p["shape_", "Intercept"]), scale=np.exp(p["scale_", "Intercept"] + p["scale_", "x"] * x)
    )
    by_hand = np.where(df["E"], (1 - cured) * weibull.pdf(df["T"]), cured + (1 - cured) * weibull.sf(df["T"]))
    assert fit.log_likelihood_ == pytest.approx(np.log(by_hand).sum())
    assert_allclose(np.unique(cured), [0.2, 0.6], atol=0.05)
    pair = pd.DataFrame({"x": 0.0, "z": [0, 1]})
    assert (
        np.isinf(fit.predict_median(pair)).tolist() == [False, True] and np.isinf(fit.predict_expectation(pair)).all()
    )
    assert np.isinf(fit.estimate("mean", pair)[["estimate", "upper"]]).all(axis=None)
    assert 0.5 < fit.concordance_index_ < 1


def test_start_stop_rows_are_one_patient_in_pieces():
    df = cohort().assign(id=range(200), start=0.0)
    halves = pd.concat([df.assign(T=df["T"] / 2, E=0), df.assign(start=df["T"] / 2)])
    whole = sg.GeneratorPHFitter("W").fit(df, "T", "E", formula="x", robust=True)
    split = sg.GeneratorPHFitter("W").fit(halves, "T", "E", formula="x", entry_col="start", cluster_col="id")
    assert_allclose(split.summary, whole.summary, rtol=1e-5)


def test_transplant_has_no_clear_effect_once_it_varies_in_time():
    spells = load_stanford_heart_transplants()
    fit = sg.GeneratorPHFitter("W").fit(
        spells, "stop", "event", formula=STANFORD_FORMULA, entry_col="start", cluster_col="id"
    )
    assert fit.summary.loc[("hazard_", "transplant"), "p"] > 0.5


def test_term_tests_are_likelihood_ratios_of_refits():
    df = cohort()
    fit = sg.GeneratorAFTFitter("ET-W").fit(df, "T", "E", formula="x + g", ancillary={"shape": "x"})
    table = fit.term_tests()
    assert table["df"].to_dict() == {("scale_", "x"): 1, ("scale_", "g"): 2, ("shape_", "x"): 1}
    without = sg.GeneratorAFTFitter("ET-W").fit(df, "T", "E", formula="x", ancillary={"shape": "x"})
    statistic = 2 * (fit.log_likelihood_ - without.log_likelihood_)
    assert_allclose(
        table.loc[("scale_", "g"), ["test_statistic", "p"]], [statistic, stats.chi2.sf(statistic, 2)], rtol=1e-5
    )
    assert sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x * g").term_tests().index.tolist() == [
        ("scale_", "x:g")
    ]


def test_summaries_keep_users_text_as_text(capsys):
    df = cohort().rename(columns={"x": "<b>$x_1 & y"})
    fit = sg.GeneratorAFTFitter("W", alpha=0.025).fit(df[["T", "E", "<b>$x_1 & y"]], "T", "E")
    for style, expected in (
        ("html", "&lt;b&gt;$x_1 &amp; y"),
        ("latex", r"\$x\_1 \& y"),
        ("ascii", "coef lower 97.5%"),
    ):
        fit.print_summary(style=style)
        printed = capsys.readouterr().out
        assert expected in printed and "regular" in printed
