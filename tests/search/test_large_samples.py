"""The shortcuts that a large sample takes must end where the plain ascent does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import survgen as sg
from survgen.calculus.blocks import BLOCK, blocks, dot
from survgen.likelihood.objective import RowSum
from survgen.samples.sample import Sample
from survgen.search import multistart, promotion
from survgen.search.pilot import run_pilot
from survgen.search.space import SearchSpace
from survgen.search.subsampling import Subsampler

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
    monkeypatch.setattr(promotion, "near_the_peak", lambda *_: None)
    monkeypatch.setattr(promotion, "after_corrected_steps", lambda whole, start: start)
    monkeypatch.setattr("survgen.search.space.is_bare", lambda model: False)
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
    monkeypatch.setattr(multistart, "residuals_serve", lambda space: False)
    plain, many = fitted()
    assert quick.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5) and few < many
    assert_allclose(quick.params_["scale_"][1:], plain.params_["scale_"][1:], atol=1e-5)


def test_a_second_corrected_step_saves_a_pass_where_the_first_lands_far_off(sizes, monkeypatch):
    def passes():
        sizes.clear()
        for seed in range(4):
            rng = np.random.default_rng(seed)
            df = pd.DataFrame(rng.normal(size=(ROWS, 10))).add_prefix("x")
            sg.GeneratorAFTFitter("W").fit(df.assign(T=np.exp(0.3 * df["x0"]) * rng.lognormal(size=ROWS)), "T")
        return sizes.count(ROWS)

    with_two = passes()
    monkeypatch.setattr("survgen.search.thresholds.CORRECTED_STEPS", 1)
    assert with_two < passes()


@pytest.mark.parametrize(
    ("fitter", "options", "expected"),
    [
        (sg.GeneratorAFTFitter("W"), {}, True),
        (sg.GeneratorAFTFitter("LN"), {}, True),
        (sg.GeneratorAFTFitter("W"), {"ancillary": "a"}, False),
        (sg.GeneratorAFTFitter("Exp-E"), {}, False),
        (sg.GeneratorAFTFitter("Cure-E"), {}, False),
        (sg.GeneratorPOFitter("W"), {}, False),
    ],
)
def test_only_a_shifted_location_and_scale_is_bare(registry, fitter, options, expected):
    fit = fitter.fit(registry[:300], "T", "E", formula="a + b", **options)
    assert SearchSpace(fit._fitted.data.problem).is_bare is expected


@pytest.mark.parametrize("family", ["W", "LN", "LL"])
@pytest.mark.parametrize("rows", [8, 400])
def test_the_spike_rule_passes_every_bare_fit_that_it_is_spared(registry, family, rows):
    fit = sg.GeneratorAFTFitter(family).fit(registry[:rows], "T", "E", formula="a")
    space = SearchSpace(fit._fitted.data.problem)
    points = np.random.default_rng(0).normal(size=(300, 3))
    spared = points[[not space.may_spike(point[None]) for point in points]]
    assert 100 < len(spared) < 300
    assert not space.subproblems[-1].spike_rule(space.coordinates.coefficients(spared)).any()


@pytest.mark.parametrize("size", [600, 4800, 16_000, 40_000])
@pytest.mark.parametrize("events", [2, ROWS // 2])
def test_hashed_draws_keep_the_weight_and_rare_events_in_any_order(registry, size, events):
    times, weight = registry["T"].to_numpy(), registry["w"].to_numpy(float)
    upper = np.where(np.arange(ROWS) < events, times, np.inf)
    sample = Sample(times, upper, np.zeros(ROWS), weight, covariates={1: registry[["a", "b"]].to_numpy().T})
    drawn, again = (
        Subsampler(each).subsample(size, evenly=False) for each in (sample, sample.take(np.arange(ROWS)[::-1]))
    )
    assert len(drawn) == pytest.approx(size, rel=0.15)
    assert drawn.weight.sum() == pytest.approx(weight.sum(), rel=0.15)
    assert drawn.weight @ drawn.exact == pytest.approx(weight[:events].sum(), rel=0.2)
    assert np.array_equal(np.sort(drawn.lower), np.sort(again.lower))


@pytest.mark.parametrize("seed", range(3))
def test_two_events_amid_many_censored_rows_are_not_separated(seed):
    rng, n = np.random.default_rng(seed), 30_000
    df = pd.DataFrame(rng.normal(size=(n, 3))).add_prefix("x").assign(T=1.0, E=False)
    df.loc[:1, ["x0", "x1", "x2", "T", "E"]] = [[1.5, 0.5, -1.0, 0.4, True], [1.0, 1.0, -1.5, 0.8, True]]
    x, log_time, event = df[["x0", "x1", "x2"]].to_numpy(), np.log(df["T"].to_numpy()), df["E"].to_numpy()

    def loss(p):
        z = np.exp(p[0]) * log_time + p[1] + x @ p[2:]
        return np.exp(z).sum() - (p[0] + z - log_time)[event].sum()

    best = minimize(loss, [0.0, -10.0, 0.0, 0.0, 0.0])
    assert sg.GeneratorAFTFitter("W").fit(df, "T", "E").log_likelihood_ == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("width", [1, 24, 25, 500])
def test_blocks_cover_each_row_once(width):
    rows = np.arange(2 * BLOCK + 7)
    assert np.array_equal(np.concatenate([rows[some] for some in blocks(len(rows), width)]), rows)


@pytest.mark.parametrize("length", [0, 5, BLOCK, 2 * BLOCK + 7])
def test_a_product_in_blocks_is_the_whole_product(length):
    first, second = np.arange(length, dtype=float), np.arange(length) % 3 == 0
    assert dot(first, second) == first[second].sum()


@pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")
def test_a_subsample_cannot_lead_a_given_start_to_a_lower_maximum():
    rng = np.random.default_rng(6)
    df = pd.DataFrame({"x": rng.normal(size=4000)})
    df["T"] = np.exp(0.3 * df["x"]) * rng.weibull(1.4, len(df))
    best = sg.GeneratorAFTFitter("GOLE-W").fit(df, "T")
    again = sg.GeneratorAFTFitter("GOLE-W", search="local").fit(df, "T", initial_point=best.params_.to_numpy())
    assert again.log_likelihood_ > best.log_likelihood_ - 1e-6
