"""The shortcuts that a large sample takes must end where the plain ascent does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survgen as sg
from survgen.calculus.blocks import BLOCK, dot
from survgen.likelihood.objective import RowSum
from survgen.search import multistart
from survgen.search.pilot import run_pilot
from survgen.search.space import SearchSpace

ROWS = 70_000


@pytest.fixture(scope="module")
def registry():
    rng = np.random.default_rng(3)
    df = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["a", "b", "c"]).assign(rare=np.arange(ROWS) < 15)
    life, limit = np.exp(0.4 * df["a"] - 0.2 * df["b"] + df["rare"]) * rng.weibull(1.4, ROWS), rng.exponential(3, ROWS)
    df = df.assign(T=np.minimum(life, limit), E=life <= limit, w=rng.integers(1, 4, ROWS))
    return df.assign(entry=df["T"] * rng.uniform(0, 0.3, ROWS), upper=np.where(df["E"], 1.2 * df["T"], np.inf))


FITS = {
    "a rare level": lambda df: sg.GeneratorAFTFitter("W").fit(df, "T", "E", formula="a + b + rare"),
    "weights and entry": lambda df: sg.GeneratorAFTFitter("LN").fit(
        df, "T", "E", formula="a + b", weights_col="w", entry_col="entry"
    ),
    "intervals": lambda df: sg.GeneratorAFTFitter("LL").fit_interval_censoring(df, "T", "upper", formula="a + b"),
    "a spline": lambda df: sg.GeneratorPHFitter("RPH2").fit(df, "T", "E", formula="a + b + c"),
    "a lasso": lambda df: sg.GeneratorAFTFitter("W", penalizer=0.02, l1_ratio=0.7).fit(
        df, "T", "E", formula="a + b + c", ancillary="a"
    ),
    "one sample": lambda df: sg.GeneratorFitter("W").fit(df["T"], df["E"]),
}


@pytest.mark.parametrize("kind", FITS)
def test_shortcuts_change_neither_the_estimate_nor_its_errors(registry, monkeypatch, kind):
    quick = FITS[kind](registry)
    monkeypatch.setattr(multistart, "near_the_peak", lambda *_: None)
    monkeypatch.setattr(multistart, "after_corrected_step", lambda whole, start: start)
    plain = FITS[kind](registry)
    ours, theirs = (fit.summary[["coef", "se(coef)"]].to_numpy().T for fit in (quick, plain))
    assert quick.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-6)
    assert_allclose(ours[1], theirs[1], rtol=1e-5)
    assert not (np.abs(ours[0] - theirs[0]) > 1e-4 * theirs[1]).any()


@pytest.mark.parametrize("options", [{}, {"penalizer": 0.01}, {"penalizer": 0.01, "l1_ratio": 1.0}])
def test_a_large_samples_rough_pilot_ends_near_the_careful_one(registry, options):
    twice = registry.assign(again=registry["a"])
    fit = sg.GeneratorAFTFitter("W", **options).fit(
        twice, "T", "E", formula="a + b + rare" + " + again" * bool(options)
    )
    space = SearchSpace(fit._fitted.data.problem)
    careful = run_pilot(space.problem.model, space.subproblems[0].sample, space.coordinates.whitening)
    assert space.pilot.spread == pytest.approx(careful.spread, rel=0.05)
    assert space.pilot.frame.centre == pytest.approx(careful.frame.centre, abs=0.1 * careful.spread)


def test_a_large_sample_that_the_covariates_fit_exactly_has_no_estimate(registry):
    with pytest.raises(sg.NoEstimateError, match="fit the event times exactly"):
        sg.GeneratorAFTFitter("W").fit(registry.assign(T=np.exp(registry["a"])), "T", formula="a + b")


@pytest.fixture
def sizes(monkeypatch):
    """The rows of each pass that takes derivatives."""
    sizes, derivatives = [], RowSum.derivatives

    def counted(self, *arguments):
        sizes.append(len(self.terms[0].weight))
        return derivatives(self, *arguments)

    monkeypatch.setattr(RowSum, "derivatives", counted)
    return sizes


def test_a_large_weibull_regression_takes_three_passes_over_its_rows(registry, sizes):
    sg.GeneratorAFTFitter("W").fit(registry, "T", "E", formula="a + b + c")
    assert sizes.count(ROWS) == 3 and sum(sizes) < 3.5 * ROWS


@pytest.mark.parametrize("options", [{"formula": "a + b + rare"}, {"formula": "a + b", "weights_col": "w"}])
def test_a_ridge_followed_on_residuals_ends_as_high_in_fewer_passes(registry, sizes, monkeypatch, options):
    def fitted():
        sizes.clear()
        fit = sg.GeneratorAFTFitter("GOLE-W").fit(registry, "T", "E", **options)
        return fit, sizes.count(ROWS)

    quick, few = fitted()
    monkeypatch.setattr(multistart, "along_ridges", lambda whole, starts: starts)
    plain, many = fitted()
    assert quick.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5) and few < many
    assert_allclose(quick.params_["scale_"][1:], plain.params_["scale_"][1:], atol=1e-5)


@pytest.mark.parametrize("length", [0, 5, BLOCK, 2 * BLOCK + 7])
def test_a_product_in_blocks_is_the_whole_product(length):
    first, second = np.arange(length, dtype=float), np.arange(length) % 3 == 0
    assert dot(first, second) == first[second].sum()
