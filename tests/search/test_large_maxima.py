"""A subsample ranks close maxima by chance, and may lack one. A large sample must reach the best all the same."""

import numpy as np
import pandas as pd
import pytest

import survgen as sg
from survgen.search import multistart, thresholds
from survgen.search.promotion import widened
from survgen.search.space import SearchSpace
from survgen.search.trust_region import ascend

pytestmark = pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")


def regression(seed, rows=21_000):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame({"a": rng.normal(size=rows), "b": rng.integers(0, 2, rows)})
    life, limit = np.exp(0.4 * df["a"] - 0.3 * df["b"]) * rng.weibull(1.2, rows), rng.exponential(2, rows)
    return df.assign(T=np.minimum(life, limit), E=life <= limit)


def best_on_all_rows(fit):
    """The highest sound end of plain ascents from a grid of shapes, with no subsample and no residuals."""
    space = SearchSpace(fit._fitted.data.problem)
    whole, model = space.subproblems[-1], space.problem.model
    shapes = [(a, b) for a in (-3, 0, 4) for b in (-9, -3, 3, 9)]
    points = space.coordinates.points(fit._fitted.fit.coefficients[None]).repeat(len(shapes), axis=0)
    points[:, space.coordinates.open_intercepts] = shapes
    ended = ascend(whole.merit, points, space.coordinates.limit, ~model.free, tolerance=1e-3, most_steps=25)
    return ended.value[~whole.spikes(ended.points)].max() / whole.scale


@pytest.mark.parametrize(
    ("fitter", "seed"), [(sg.GeneratorAFTFitter, 2), (sg.GeneratorAFTFitter, 4), (sg.GeneratorPHFitter, 1)]
)
def test_a_large_regression_is_as_high_as_ascents_on_all_its_rows(fitter, seed):
    fit = fitter("GEMO-W").fit(regression(seed), "T", "E")
    assert fit.log_likelihood_ > best_on_all_rows(fit) - 0.01


def test_counts_give_what_expanded_rows_give_by_way_of_residuals():
    df = regression(1).assign(n=lambda df: 1 + np.arange(len(df)) % 2)
    counted = sg.GeneratorAFTFitter("GEMO-W").fit(df, "T", "E", formula="a + b", weights_col="n")
    expanded = sg.GeneratorAFTFitter("GEMO-W").fit(df.loc[df.index.repeat(df["n"])], "T", "E", formula="a + b")
    assert counted.log_likelihood_ == pytest.approx(expanded.log_likelihood_, abs=1e-4)


def test_a_fit_is_finished_on_all_the_rows_when_the_residuals_propose_nothing(monkeypatch):
    df = regression(2)
    usual = sg.GeneratorAFTFitter("Exp-W").fit(df, "T", "E")
    monkeypatch.setattr(multistart, "_on_residuals", lambda space, leader, *_: leader[:0])
    unaided = sg.GeneratorAFTFitter("Exp-W").fit(df, "T", "E")
    assert unaided.log_likelihood_ == pytest.approx(usual.log_likelihood_, abs=1e-6)


def test_a_ridge_that_entered_a_wider_box_on_fewer_rows_is_followed_further():
    # Exp-W tends to a Frechet law as its power grows, and these times have a heavier tail than any of those.
    times = np.exp(np.random.default_rng(0).lognormal(0, 0.6, 150))
    fit = sg.GeneratorFitter("Exp-W").fit(times)
    space = SearchSpace(fit._fitted.data.problem)
    whole, second_box = space.subproblems[-1], min(thresholds.WIDER_BOXES)
    start = np.zeros((1, 3))
    start[:, space.coordinates.open_intercepts] = second_box
    on_edge = ascend(whole.merit, start, np.maximum(space.coordinates.limit, start), np.zeros(3, dtype=bool))
    assert on_edge.on_edge.any() and widened(whole, on_edge).value[0] > on_edge.value[0] + 0.1


def two_peaks(seed, rows=25_000):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame({"a": rng.normal(size=rows), "b": rng.integers(0, 2, rows)})
    life = np.where(rng.random(rows) < 0.35, rng.lognormal(-1.2, 0.4, rows), rng.lognormal(0.3, 0.3, rows))
    life, limit = life * np.exp(0.2 * df["a"] - 0.2 * df["b"]), rng.exponential(3, rows)
    return df.assign(T=np.minimum(life, limit), E=life <= limit)


def test_a_real_peak_is_found_although_a_subsample_takes_it_for_a_spike():
    df = two_peaks(1)
    start = [-1.4, 0.2, -0.2, 2.6, 1.5, -2.3, 2.0]
    sharp = sg.GeneratorAFTFitter("MO-WEHL-W", search="local").fit(df, "T", "E", initial_point=start)
    fit = sg.GeneratorAFTFitter("MO-WEHL-W").fit(df, "T", "E")
    assert fit.diagnosis_.status == "regular" and fit.log_likelihood_ > sharp.log_likelihood_ - 0.01
