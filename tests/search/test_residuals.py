"""A large regression that is searched on its residuals must keep the maxima that all its rows have."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survgen as sg
from survgen.search import multistart, promotion
from survgen.search.residuals import gains_from_own_slopes, residual_space, residuals_serve
from survgen.search.space import SearchSpace
from survgen.search.trust_region import resume

pytestmark = pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")


def simulated(seed, draw, columns):
    rng, n = np.random.default_rng(seed), 21_000
    df = pd.DataFrame(rng.normal(size=(n, columns))).add_prefix("x")
    life, limit = np.exp(0.5 * df["x0"]) * draw(rng, n), rng.exponential(5, n)
    return df.assign(T=np.minimum(life, limit), E=life <= limit, w=rng.integers(1, 4, n))


@pytest.fixture(scope="module")
def log_normal():
    return simulated(0, lambda rng, n: rng.lognormal(size=n), 10).drop(columns="w")


@pytest.fixture(scope="module")
def weibull():
    return simulated(1, lambda rng, n: rng.weibull(1.5, n), 2)


def space_of(fit):
    space = SearchSpace(fit._fitted.data.problem)
    return space, space.coordinates.points(fit._fitted.fit.coefficients[None])


@pytest.mark.parametrize("fitter", [sg.GeneratorAFTFitter, sg.GeneratorPHFitter])
@pytest.mark.parametrize("kind", ["plain", "weights", "ties", "no slopes"])
def test_residuals_score_a_change_of_shape_as_all_the_rows_do(weibull, fitter, kind):
    df = weibull.assign(T=np.ceil(10 * weibull["T"])) if kind == "ties" else weibull
    lasso = {"penalizer": 5.0, "l1_ratio": 1.0} if kind == "no slopes" else {}
    fit = fitter("ET-W", search="local", **lasso).fit(
        df, "T", "E", formula="x0 + x1", weights_col="w" if kind == "weights" else None
    )
    space, point = space_of(fit)
    assert residuals_serve(space)
    assert point[0, -2:].any() != (kind == "no slopes")
    moved = np.repeat(point, 3, axis=0)
    moved[[1, 2], space.coordinates.pivots] += 0.05
    exact, near = (
        np.diff(each.subproblems[-1].objective.value(space.coordinates.coefficients(moved))[[1, 0, 2]])
        for each in (space, residual_space(space, point))
    )
    assert np.abs(exact).min() > 5
    assert_allclose(near, exact, atol=0.1)


@pytest.mark.parametrize(
    ("fitter", "options"),
    [
        (sg.GeneratorPOFitter("ET-W", search="local"), {}),
        (sg.GeneratorPHFitter("Cure-ET-W", search="local"), {}),
        (sg.GeneratorPHFitter("ET-W", search="local"), {"ancillary": "x1"}),
    ],
)
def test_residuals_are_not_used_unless_the_slopes_only_scale_time_or_the_hazard(weibull, fitter, options):
    assert not residuals_serve(space_of(fitter.fit(weibull, "T", "E", formula="x0", **options))[0])


@pytest.mark.parametrize("fitter", [sg.GeneratorAFTFitter, sg.GeneratorPHFitter])
def test_the_best_maximum_and_its_nearest_rival_are_those_of_a_search_on_all_the_rows(weibull, monkeypatch, fitter):
    def maxima():
        fit = fitter("GEMO-W").fit(weibull, "T", "E", formula="x0 + x1")
        return fit.log_likelihood_, fit.diagnosis_.rivals[0].log_likelihood

    quick = maxima()
    for module in (multistart, promotion):
        monkeypatch.setattr(module, "residuals_serve", lambda space: False)
    plain = maxima()
    assert quick[0] == pytest.approx(plain[0], abs=1e-5) and quick[1] == pytest.approx(plain[1], abs=0.05)


def test_a_subsample_foresees_what_a_rival_gains_from_slopes_of_its_own(log_normal):
    fit = sg.GeneratorAFTFitter("GEMO-W").fit(log_normal, "T", "E")
    space, _ = space_of(fit)
    whole, found = space.subproblems[-1], fit._fitted.fit
    maxima = multistart.iterates_at(space, space.coordinates.points(np.array([found.coefficients, found.rivals[0]])))
    rival = maxima[1:].evaluated(whole.merit)
    gain = resume(whole.merit, rival, 1e-6, 20).value[0] - rival.value[0]
    assert 0.05 < gain < 2 * gains_from_own_slopes(space, maxima)[1] < 10 * gain


def test_a_rival_that_the_residuals_rank_too_low_is_finished_and_wins(weibull, monkeypatch):
    def fitted():
        return sg.GeneratorAFTFitter("GEMO-W").fit(weibull, "T", "E", formula="x0 + x1")

    def misranked(space, *arguments):
        return on_residuals(space, *arguments)[[1, 0]]

    def stuck_on_the_rival(whole, start):
        space = whole.space
        rival = space.coordinates.points(best._fitted.fit.rivals[0][None])
        return multistart.iterates_at(space, rival).evaluated(whole.merit)

    best, on_residuals = fitted(), multistart._on_residuals
    monkeypatch.setattr(multistart, "_on_residuals", misranked)
    monkeypatch.setattr(multistart, "with_settled_slopes", stuck_on_the_rival)
    assert best.log_likelihood_ > best.diagnosis_.rivals[0].log_likelihood + 0.05
    assert fitted().log_likelihood_ == pytest.approx(best.log_likelihood_, abs=1e-5)
