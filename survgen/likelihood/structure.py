"""What a family's formula says of its parameters, read from its derivatives at a few generic points.

Which of them shift or stretch log time, so that users' own families need not declare it; and, for a baseline in which
none does, the combinations of them that a search can move in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from survgen.calculus.derivatives import derivative
from survgen.calculus.graph import Node
from survgen.calculus.operations import exp
from survgen.calculus.program import Program, without_collection
from survgen.families import formulas
from survgen.families.baselines import LogLogistic
from survgen.families.chains import Scale
from survgen.families.family import Baseline, Family
from survgen.families.splines import generic_member, splines_of, without_knots
from survgen.likelihood.model import Model


@lru_cache(maxsize=512)
@without_collection()
def _sensitivity_program(family: Family) -> Program:
    x, *links = inputs = [Node() for _ in range(1 + len(family.parameters))]
    state = formulas.state_at(family, x, links)
    return Program(inputs, [derivative(state.value, eta) * exp(-state.log_slope) for eta in links])


def _has_scale(baseline: Baseline) -> bool:
    return symmetries(baseline(), tuple(range(len(baseline.declarations))))[0] is not None


def _own_baselines(family: Family) -> list[tuple[Baseline, list[int]]]:
    """The baselines that place themselves on the data, each with its parameters' positions."""
    return [
        (baseline, [family.parameters.index(name) for name in names])
        for baseline, names in family._layout.baselines
        if baseline.through is not None and (baseline.has_knots or not _has_scale(baseline))
    ]


def quantile_slopes(family: Family, links: list[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions across the distribution, and how each moves with each link-scale parameter."""
    family, links = generic_member(family, links)
    reach = -0.5 if family.has_cure else 7.0
    x = formulas.invert(family, Scale.ODDS, np.linspace(-7, reach, count), links)
    slopes = -_sensitivity_program(family)(x, *links)
    sound = np.isfinite(slopes).all(axis=0) & np.isfinite(x)
    return np.where(sound, x, 0.0), np.where(sound, slopes, 0.0)


def _exact_combination(slopes: np.ndarray, target: np.ndarray, allowed: list[int]) -> np.ndarray | None:
    """Whole-number weights on the allowed parameters whose joint effect is the target; one parameter if it can be."""
    for group in [*([j] for j in reversed(allowed)), allowed]:
        weights = np.zeros(len(slopes))
        weights[group] = np.round(np.linalg.lstsq(slopes[group].T, target, rcond=None)[0], 4)
        if target.any() and np.abs(weights @ slopes - target).max() < 1e-6 * np.abs(target).max():
            return weights
    return None


def pivot(direction: np.ndarray) -> int:
    """The parameter that stands for a direction."""
    return int(np.flatnonzero(direction)[-1])


@lru_cache(maxsize=1024)
def symmetries(family: Family, free: tuple[int, ...]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The directions, among the free link-scale parameters, that shift x and that stretch it; None if none does."""
    if splines_of(family) and family != without_knots(family):
        return symmetries(without_knots(family), free)
    rng = np.random.default_rng(1)
    count = 40
    links = list(rng.uniform(-0.7, 0.7, (len(family.parameters), count)))
    x, slopes = quantile_slopes(family, links, count)
    shift = _exact_combination(slopes, np.any(slopes, axis=0).astype(float), list(free)) if free else None
    if shift is None:
        return None, None
    links[pivot(shift)] = np.zeros(count)
    x, slopes = quantile_slopes(family, links, count)
    others = [j for j in free if j != pivot(shift)]
    return shift, _exact_combination(slopes, x, others) if others else None


def is_shift_of(parameter: int, shift: np.ndarray | None) -> bool:
    """Whether the direction that shifts x is this parameter alone."""
    return shift is not None and np.allclose(shift, np.eye(len(shift))[parameter])


def is_bare(model: Model) -> bool:
    """Whether the model is a location and a scale alone, which any covariates only shift."""
    free = tuple(np.flatnonzero(model.free[: model.n_parameters]).tolist())
    if len(free) != 2 or model.family.has_cure:
        return False
    shift, stretch = symmetries(model.family, free)
    return stretch is not None and all(is_shift_of(j, shift) for j in model.blocks)


@dataclass(frozen=True)
class Axes:
    """Coordinates z for the intercepts at ``positions``, which are ``origin + matrix @ z``.

    z = 0 is a fair fit, and a unit of any z moves the curve about as far as a unit of log odds would. ``unit`` is the
    change in each parameter alone that does the same, and so the unit of its slopes.
    """

    positions: np.ndarray
    origin: np.ndarray
    matrix: np.ndarray
    unit: np.ndarray


@lru_cache(maxsize=256)
def _basis_program(baseline: Baseline) -> Program:
    x, *links = inputs = [Node() for _ in range(1 + len(baseline.declarations))]
    value = formulas.state_at(baseline(), x, links).log_odds
    return Program(inputs, [derivative(value, eta) * exp(-np.log(2 + abs(value)) / 2) for eta in links])


def _basis(baseline: Baseline, links: Sequence[float], positions: Sequence[float]) -> np.ndarray:
    """How the curve moves with each parameter, at times spread over the data and between all the knots."""
    width = positions[1] - positions[0]
    marks = np.log(baseline.knots) if baseline.knots else np.array([positions[0] - width / 2, positions[1] + width / 2])
    if baseline.jumps:  # the times before the first knot, and after the last, have parameters of their own
        marks = np.r_[marks[0] - width, marks, marks[-1] + np.log(2)]
    x = np.interp(np.linspace(0, len(marks) - 1, 8 * len(marks)), np.arange(len(marks)), marks)
    return np.nan_to_num(_basis_program(baseline)(x, *links), posinf=0, neginf=0).T / np.sqrt(len(x) / 2)


def own_axes(model: Model, anchors: Sequence[float], positions: Sequence[float]) -> Axes | None:
    """Axes for baselines that place themselves, given that the log odds ``anchors`` lie at these positions."""
    k = model.n_parameters
    origin, matrix, unit, own = np.zeros(k), np.zeros((k, k)), np.ones(k), []
    held_values = model.filled(np.zeros(len(model.owners)))
    for baseline, places in _own_baselines(model.family):
        assert baseline.through is not None
        plain = np.array(baseline.through(anchors, positions), dtype=float)
        basis, free, where = _basis(baseline, plain.tolist(), positions), model.free[places], np.array(places)
        sizes = np.linalg.norm(basis, axis=0)
        unit[where] = 1 / np.where(sizes > 0, sizes, 1.0)
        # A little ridge keeps the axes finite where two parameters act alike.
        scaled = np.vstack([basis * unit[where], 1e-9 * np.eye(len(places))])
        q, r = np.linalg.qr(scaled[:, free])
        axes = unit[where[free], None] * np.linalg.inv(r) * np.sign(np.diag(r))
        # The free parameters make up, as far as they can, for where the others are held.
        displaced = scaled[:, ~free] @ ((held_values[where] - plain) / unit[where])[~free]
        origin[where[free]] = plain[free] - axes @ ((q * np.sign(np.diag(r))).T @ displaced)
        matrix[np.ix_(where[free], where[free])] = axes
        own += where[free].tolist()
    return Axes(np.array(own), origin[own], matrix[np.ix_(own, own)], unit) if own else None


def through_anchors(
    model: Model, coefficients: np.ndarray, anchors: Sequence[float], positions: Sequence[float]
) -> np.ndarray:
    """Rows of coefficients, with the baseline's own set so that under its generators it still meets the anchors."""
    family, first = model.family, int(model.family.has_cure)
    own = _own_baselines(family)
    if isinstance(family.base, tuple) or not own or not model.free[own[0][1]].all():
        return coefficients
    ((baseline, places),) = own
    assert baseline.through is not None
    # Over the standard log-logistic, a position is the baseline's log odds.
    outer = [j for j in range(first, model.n_parameters) if j not in places]
    stack = Family(family.generators[first:], LogLogistic)
    links = [*coefficients.T[outer], 0.0, 0.0]
    log_odds = formulas.invert(stack, Scale.ODDS, np.array(anchors)[:, None], links)
    placed = coefficients.copy()
    with np.errstate(all="ignore"):
        for j, link in zip(places, baseline.through(list(log_odds), positions), strict=True):
            placed[:, j] = link
    return np.where(np.isfinite(placed).all(axis=1, keepdims=True), placed, coefficients)
