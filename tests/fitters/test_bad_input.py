import numpy as np
import pandas as pd
import pytest

import survgen as sg
from tests.samples import E, T, cohort, ten_rows


@pytest.mark.parametrize(
    ("durations", "message"),
    [
        (pd.Series([1, np.nan, 3], index=list("abc")), r"durations is missing \(NaN\) in 1 row \(b\)"),
        ([1, None, 3], "missing"),
        (pd.array([1, pd.NA, 3], dtype="Int64"), "missing"),
        ([1, -2, 3], r"negative in 1 row \(1\).*'N'"),
        ([1, np.inf, 3], "infinite"),
        (pd.Series([1, "n/a", 3]), "not a number.*'n/a'"),
        (pd.to_timedelta([1, 2], unit="D"), "Timedelta"),
        (np.ones((3, 2)), "one column"),
        ([], "empty"),
    ],
)
def test_bad_times(durations, message):
    with pytest.raises(ValueError, match=message):
        sg.GeneratorFitter("W").fit(durations)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sg.GeneratorFitter("GEMMO-W"), "Did you mean GEMO"),
        (lambda: sg.GeneratorFitter("W", fixed={"shap": 1}), "Did you mean 'shape'"),
        (lambda: sg.GeneratorFitter("W", fixed={"shape": -1}), "shape > 0"),
        (lambda: sg.GeneratorFitter("W", method="bayes"), "Unknown method"),
        (lambda: sg.GeneratorFitter("W", search="all"), "Unknown search"),
        (lambda: sg.GeneratorFitter("W", shrinkage=-1), "shrinkage"),
        (lambda: sg.GeneratorAFTFitter("AOLLOW-N"), "'LN'"),
        (lambda: sg.GeneratorAFTFitter("W", method="mps"), "cannot take covariates"),
        (lambda: sg.GeneratorFitter("W").fit(T, E[:5]), "5 rows, but the times have 10"),
        (lambda: sg.GeneratorFitter("W").fit(T, E, initial_point=[1.0]), "shape, scale"),
        (lambda: sg.GeneratorFitter("W").fit_interval_censoring([3, 1], [2, 2]), "above upper_bound"),
        (lambda: sg.GeneratorFitter("W").fit_interval_censoring([1, 1], [2, 1], [1, 1]), "disagrees with the bounds"),
        (lambda: sg.GeneratorFitter("W").fit(T, E).estimate("survivl"), "Did you mean 'survival'"),
        (lambda: sg.GeneratorFitter("W").fit(T, E).estimate("quantile", q=50), r"outside \[0, 1\]"),
        (lambda: sg.GeneratorFitter("W").fit(T, E).estimate("quantile", [0.5]), "takes q"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "x + twice"}, "'x' and 'twice' are collinear"),
        ({"formula": "x + one"}, "'one' is constant"),
        ({"formula": "X"}, "no column 'X'. Did you mean 'x'"),
        ({"formula": "T ~ x"}, "no '~'"),
        ({"formula": "x + T"}, "is the outcome"),
        ({"formula": "gap"}, r"1 of 10 rows have missing values.*column 'gap' in 1 row \(2\).*drop_missing=True"),
        ({"formula": "mixed"}, r"mixes numbers with text, such as 'high', in 1 row \(9\)"),
        ({"formula": "np.log(x - 1)"}, "infinite or undefined in 4 rows"),
        ({"formula": "x", "ancillary": {"sigma": "x"}}, "Unknown parameter in ancillary: 'sigma'"),
        ({"formula": "x", "weights_col": "nope"}, "no column 'nope'"),
    ],
)
def test_bad_covariates(options, message):
    df = ten_rows().assign(
        twice=lambda d: 2 * d["x"] + 1, one=7.1, gap=[1, 2, np.nan, *range(7)], mixed=[*range(9), "high"]
    )
    with pytest.raises(ValueError, match=message):
        sg.GeneratorAFTFitter("W").fit(df, "T", "E", **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"formula": "x + z + g"},
        {"formula": "x + z - 1"},
        {"formula": "x * z"},
        {"formula": "x + I(x > 0) + z + bs(z, df=4)"},
        {"formula": "x + C(x) + z + center(z)"},
        {"formula": "x + I(z > 0)"},
        {"formula": "x + offset(z)"},
        {"formula": "x", "ancillary": "z"},
    ],
)
@pytest.mark.parametrize("penalizer", [0.0, 0.1])
def test_gaps_are_all_named_however_the_formula_reads_them(options, penalizer):
    df = cohort(60).assign(z=np.linspace(-1, 1, 60))
    df.loc[[3, 7], "x"], df.loc[[7, 9], "z"] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"3 of 60 rows have missing .*'x' in 2 rows \(3, 7\).*'z' in 2 rows \(7, 9\)"):
        sg.GeneratorAFTFitter("W", penalizer=penalizer).fit(df, "T", "E", **options)


def test_incomplete_rows_are_dropped_only_on_request_and_are_counted(capsys):
    df = cohort(60)
    df.loc[[3, 7], "x"], df.loc[9, "T"], df.loc[11, "w"] = np.nan, np.nan, np.nan
    before = df.copy()
    fit = sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x + g", drop_missing=True)
    pd.testing.assert_frame_equal(df, before)
    assert fit.n_dropped_ == 3
    assert (
        fit.log_likelihood_
        == sg.GeneratorAFTFitter("W").fit(df.drop([3, 7, 9]), "T", "E", formula="x + g").log_likelihood_
    )
    assert np.flatnonzero(fit.compute_residuals(df, "martingale").isna()).tolist() == [3, 7, 9]
    fit.print_summary()
    assert "incomplete rows dropped = 3" in capsys.readouterr().out


@pytest.mark.parametrize("fitter", [sg.GeneratorAFTFitter, sg.GeneratorPHFitter])
@pytest.mark.parametrize("level", ["a", "c"])
def test_a_level_with_no_events_is_named_unless_a_penalty_holds_it(fitter, level):
    df = cohort().assign(E=lambda d: d["E"] * (d["g"] != level))
    with pytest.raises(sg.NoEstimateError, match=f"level '{level}' of column 'g' has no events"):
        fitter("ET-W").fit(df, "T", "E", formula="x + g")
    assert fitter("W", penalizer=0.05).fit(df, "T", "E", formula="x + g").params_.abs().max() < 6


def test_covariates_that_fit_exactly_admit_no_estimate():
    df = pd.DataFrame({"x": np.arange(8.0), "T": np.exp(0.3 * np.arange(8))})
    with pytest.raises(sg.NoEstimateError, match="fit the event times exactly"):
        sg.GeneratorAFTFitter("W").fit(df, "T")


def test_a_level_that_formulaic_would_drop_is_refused():
    with pytest.raises(ValueError, match="'__c' of column 'g'"):
        sg.GeneratorAFTFitter("W").fit(cohort().replace({"g": {"c": "__c"}}), "T", "E", formula="g")


def test_limits_are_refused_at_once():
    df = cohort(1200).assign(id=lambda d: "p" + d.index.astype(str))
    with pytest.raises(ValueError, match="limit is 500.*'id'"):
        sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x + id")
    fit = sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="x")
    with pytest.raises(ValueError, match="GiB of memory"):
        fit.predict_survival_function(pd.DataFrame({"x": np.zeros(500_000)}), times=np.arange(500_000))


def test_an_unfitted_model_says_so():
    for fitter in (sg.GEMOFitter(), sg.GEMOAFTFitter()):
        for name in ("summary", "log_likelihood_", "diagnosis_"):
            with pytest.raises(AttributeError, match="not been fitted"):
                getattr(fitter, name)
