"""A large AFT or PH model is searched on a few of its residuals, and not on all its rows.

Chance in the whole sample decides which of two close maxima is higher, and which way a flat ridge rises, so no random
subsample can foresee either. But with the slopes held, the rows differ only in their residuals, and an even spread of
those has nearly the same likelihood. Under proportional hazards the residuals are the times themselves: the cumulative
hazard is linear in a row's hazard ratio, so neighbours in time can share their mean ratio.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.likelihood.effects import effect_position
from survgen.likelihood.model import Model
from survgen.likelihood.structure import is_shift_of
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.subsampling import Subsampler
from survgen.search.trust_region import Iterates, proposals, resume

# Hazard ratios within e to this power, either way, can be summed as floats.
_LARGEST_EFFECT = 300.0


def _slopes_only_scale_time(space: SearchSpace) -> bool:
    model, shift = space.problem.model, space.coordinates.shift
    if len(model.blocks) != 1 or model.family.whole_line:
        return False
    (j,) = model.blocks
    if j == effect_position(model.family):
        return model.label(j) == "time"
    return is_shift_of(j, shift)


def _slopes_only_scale_hazard(model: Model) -> bool:
    """The effect must be the outermost map, with no cure or frailty around it."""
    return list(model.blocks) == [effect_position(model.family)] == [0] and model.label(0) == "hazard"


def residuals_serve(space: SearchSpace) -> bool:
    """Whether the rows are so many, and the model and the censoring so plain, that residuals can stand in for them."""
    sample = space.subsampler.whole
    if len(sample) < thresholds.MANY_ROWS or space.has_one_peak or space.problem.shares_frailty:
        return False
    plain = sample.is_right_censored and sample.is_plain and not sample.is_truncated
    return plain and (_slopes_only_scale_time(space) or _slopes_only_scale_hazard(space.problem.model))


def with_settled_slopes(whole: Subproblem, start: Iterates) -> Iterates:
    """The start after so many steps on all the rows that only a ridge can be left to follow."""

    def counted(step: int, state: Iterates, active: np.ndarray) -> np.ndarray:
        whole.space.on_step()
        return active

    start = start.evaluated(whole.merit)
    near = resume(whole.merit, start, thresholds.SLOPES_NEARLY_SETTLED, thresholds.STEPS, prune=counted)
    return resume(whole.merit, near, thresholds.FINE, 1, prune=counted)


def _evenly_spread(sample: Sample, factor: np.ndarray | float = 1.0) -> Sample:
    """A few of the times, multiplied by this factor, in order within each kind of censoring."""
    times = Sample(sample.lower * factor, sample.upper * factor, sample.entry, sample.weight, sample.whole_line)
    return Subsampler(times).subsample(thresholds.RESIDUALS)


def _pooled_effects(sample: Sample, effects: np.ndarray, some: Sample) -> np.ndarray:
    """For each of ``some`` times, the log of the mean hazard ratio among the rows that it stands for."""
    order = np.lexsort((sample.lower, sample.exact))
    weight, ratios = sample.weight[order], np.exp(effects[order].clip(-_LARGEST_EFFECT, _LARGEST_EFFECT))
    totals = np.interp(np.cumsum(some.weight), np.r_[0, np.cumsum(weight)], np.r_[0, np.cumsum(weight * ratios)])
    return np.log(np.maximum(np.diff(totals, prepend=0) / some.weight, ratios.min()))


def residual_space(space: SearchSpace, point: np.ndarray) -> SearchSpace:
    """The same model and coordinates, on a few rows that stand for all as long as the slopes are this point's."""
    sample, model = space.subsampler.whole, space.problem.model
    ((j, block),) = model.blocks.items()
    slopes = space.coordinates.coefficients(point)[0, block]
    effects = slopes @ sample.covariates[j]
    if _slopes_only_scale_hazard(model):
        some = _evenly_spread(sample)
        design = np.outer(slopes / (slopes @ slopes or 1.0), _pooled_effects(sample, effects, some))
    else:
        some = _evenly_spread(sample, np.exp(-effects))
        design = np.zeros((len(slopes), len(some)))
    some = replace(some, covariates={j: design})
    stand_in = SearchSpace(replace(space.problem, sample=some), like=space)
    stand_in.admits_ends, stand_in.on_step = space.admits_ends, space.on_step
    return stand_in


def gains_from_own_slopes(space: SearchSpace, maxima: Iterates) -> np.ndarray:
    """About what each maximum of the residuals would gain, beyond the first's gain, if its slopes were freed.

    The largest subsample shows how differently they pull on the slopes.
    """
    some, whole = space.subproblems[-2:][0], space.subproblems[-1]
    pulled = maxima.evaluated(some.merit)
    if not np.isfinite(pulled.value).all():
        return np.full(len(maxima), np.inf)
    is_intercept = np.arange(maxima.points.shape[1]) < space.problem.model.n_parameters
    pulled = replace(pulled, gradient=pulled.gradient - pulled.gradient[0], held=pulled.held | is_intercept)
    with np.errstate(all="ignore"):
        return proposals(pulled, np.ones(len(maxima)), None)[1] * whole.scale / some.scale
