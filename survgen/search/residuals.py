"""A large accelerated failure time model is searched on a few of its residuals, and not on all its rows.

Chance in the whole sample decides which of two close maxima is higher, and which way a flat ridge rises, so no random
subsample can foresee either. But with the slopes held, the rows differ only in their residuals, and an even spread of
those has nearly the same likelihood.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.likelihood.effects import effect_position
from survgen.likelihood.structure import is_shift_of
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.maxima import first_of_each_value
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.subsampling import Subsampler
from survgen.search.trust_region import Iterates, proposals, resume


def _slopes_only_scale_time(space: SearchSpace) -> bool:
    model, shift = space.problem.model, space.coordinates.shift
    if len(model.blocks) != 1 or model.family.whole_line:
        return False
    (j,) = model.blocks
    if j == effect_position(model.family):
        return model.label(j) == "time"
    return is_shift_of(j, shift)


def residuals_serve(space: SearchSpace) -> bool:
    """Whether the rows are so many, and the model and the censoring so plain, that residuals can stand in for them."""
    sample = space.subsampler.whole
    if len(sample) < thresholds.MANY_ROWS or space.has_one_peak or space.problem.shares_frailty:
        return False
    return _slopes_only_scale_time(space) and sample.is_right_censored and sample.is_plain and not sample.is_truncated


def with_settled_slopes(whole: Subproblem, start: Iterates) -> Iterates:
    """The start after so many steps on all the rows that only a ridge can be left to follow."""

    def counted(step: int, state: Iterates, active: np.ndarray) -> np.ndarray:
        whole.space.on_step()
        return active

    start = start.evaluated(whole.merit)
    near = resume(whole.merit, start, thresholds.SLOPES_NEARLY_SETTLED, thresholds.STEPS, prune=counted)
    return resume(whole.merit, near, thresholds.FINE, 1, prune=counted)


def residual_space(space: SearchSpace, point: np.ndarray) -> SearchSpace:
    """The same model and coordinates, on rows whose covariates are 0 and whose times lack this point's effects."""
    sample, coefficients = space.subsampler.whole, space.coordinates.coefficients(point)[0]
    ((j, block),) = space.problem.model.blocks.items()
    factor = np.exp(-coefficients[block] @ sample.covariates[j])
    residuals = Sample(sample.lower * factor, sample.upper * factor, sample.entry, sample.weight)
    some = Subsampler(residuals).subsample(thresholds.RESIDUALS)
    some = replace(some, covariates={j: np.zeros((len(sample.covariates[j]), len(some)))})
    stand_in = SearchSpace(replace(space.problem, sample=some), like=space)
    stand_in.admits_ends, stand_in.on_step = space.admits_ends, space.on_step
    return stand_in


def underrated(space: SearchSpace, maxima: Iterates, scale: float) -> Iterates:
    """The rivals of the residuals' best maximum that might pass it with slopes of their own.

    The largest subsample shows how differently each pulls on the slopes. ``scale`` is that of the maxima's values.
    """
    some, whole = space.subproblems[-2:][0], space.subproblems[-1]
    behind = (maxima.value[:1] - maxima.value) * whole.scale / scale
    close = first_of_each_value(behind, thresholds.DISTINCT_RIVAL) & (behind < thresholds.PROMOTION_GAP)
    rows = np.flatnonzero(close)[: thresholds.PROMOTED]
    if len(rows) < 2:
        return maxima[:0]
    pulled = maxima[rows].evaluated(some.merit)
    if not np.isfinite(pulled.value).all():
        return maxima[rows[1:]]
    pulled.gradient = pulled.gradient - pulled.gradient[0]
    pulled.held[:, : space.problem.model.n_parameters] = True
    with np.errstate(all="ignore"):
        gain = proposals(pulled, np.ones(len(rows)), None)[1] * whole.scale / some.scale
    return maxima[rows[thresholds.OWN_SLOPES_MARGIN * gain > behind[rows]]]
