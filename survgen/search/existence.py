"""Data that admit no estimate, recognised so that the error can name the cause."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

from survgen.errors import NoEstimateError
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.space import SearchSpace
from survgen.search.whitening import triangular_root, whitening_basis


def check_has_events(sample: Sample) -> None:
    used = sample.informative
    if not (sample.ended & used).any():
        raise NoEstimateError(
            "There are no events: every row is censored, so the likelihood rises for ever as lifetimes grow and no"
            " finite estimate exists. Check the event coding (1 is the event), or follow up for longer. If the"
            " Weibull shape is known, survgen.weibayes gives a lower bound on life."
        )
    if not ((sample.exact | (sample.lower > sample.entry)) & used).any():
        raise NoEstimateError(
            "Every row is left-censored, so the likelihood rises for ever as lifetimes shrink and no finite estimate"
            " exists. Check the event coding (1 is an exact time)."
        )


def _null_space(design: np.ndarray) -> np.ndarray:
    """The changes of intercept and slopes, one a column, that leave all of these rows as they are."""
    block = np.vstack([np.ones(design.shape[1]), design])
    sizes, directions = np.linalg.eigh(block @ block.T)
    return directions[:, sizes <= thresholds.FREE_DIRECTION * sizes[-1]]


def separating_direction(sample: Sample, design: np.ndarray) -> np.ndarray | None:
    """A change of slopes that leaves every event's fit alone and improves every censored row's, if there is one."""
    used = sample.informative
    pinned = used & sample.ended & (sample.exact | (sample.lower > sample.entry))
    rows = np.flatnonzero(pinned)
    if not _null_space(design.take(rows[:: max(len(rows) // thresholds.SEPARATION_SAMPLE, 1)], axis=1)).size:
        return None
    # Columns that are nearly collinear in every row would otherwise pass for a direction that the events leave free.
    centred = design - design[:, used].mean(axis=1, keepdims=True)
    basis = whitening_basis(triangular_root(centred, 1.0 * used), np.ones(len(design), dtype=bool))
    design = basis.T @ centred
    if not (null := _null_space(design[:, rows])).size:
        return None
    others = used & ~pinned
    moves = (null[0] + design[:, others].T @ null[1:]) * np.where(sample.ended[others], -1, 1)[:, None]
    moves = np.unique(moves.round(8), axis=0)
    if not len(moves):
        return None
    best = linprog(
        -moves.sum(axis=0), A_ub=-moves, b_ub=np.full(len(moves), thresholds.SEPARATION_SLACK), bounds=(-1, 1)
    )
    if (
        not best.success
        or -best.fun <= thresholds.SEPARATION_GAIN
        or np.abs(best.x).max() < thresholds.SEPARATION_LENGTH
    ):
        return None
    direction = basis @ (null @ best.x)[1:]
    return direction / np.abs(direction).max()


def can_collapse(space: SearchSpace) -> bool:
    """Whether a distribution with no spread at all could explain every row."""
    sample = space.subsampler.whole
    return space.pilot.collapsed or bool(sample.exact.any() and sample.lower.max() <= sample.upper.min())


def no_estimate(space: SearchSpace, saw_spike: bool) -> NoEstimateError:
    """The error for a search that found nothing sound."""
    sample, name = space.subsampler.whole, space.problem.model.family.name
    simpler = "Fix the shape (as in fixed={'shape': 1}), use the exponential 'E', or gather more events."
    if sample.lower.max() <= sample.upper.min():
        cause = (
            "there is only one event time, and no row outlasts it"
            if sample.exact.any()
            else "one instant lies in every row's interval"
        )
        return NoEstimateError(
            f"No finite estimate of {name} exists: {cause}, so the likelihood keeps rising as the distribution"
            f" shrinks to that point. {simpler}"
        )
    if space.pilot.collapsed:
        return NoEstimateError(
            f"No finite estimate of {name} exists: the covariates fit the event times exactly, so the likelihood keeps"
            " rising as the spread shrinks to nothing. Use fewer covariates, or gather more events."
        )
    if saw_spike:
        return NoEstimateError(
            f"The likelihood of {name} has no proper maximum on these data: every ascent ends in a spike of density"
            " on single observations. Use a simpler family or shrinkage; or, if the times are rounded, give them as"
            " intervals to fit_interval_censoring."
        )
    return NoEstimateError(
        f"{name} gives these data no computable likelihood at any starting point. Check any fixed values against the"
        " unit of time, or give an initial_point."
    )
