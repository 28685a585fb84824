"""A large accelerated failure time model follows its ridges on a few of its residuals, and not on all its rows.

Which way a flat ridge rises is decided by chance in the whole sample, so no random subsample can foresee it. But with
the slopes held, the rows differ only in their residuals, and an even spread of those has nearly the same likelihood.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.likelihood.effects import effect_position
from survgen.likelihood.structure import is_shift_of
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.subsampling import Subsampler
from survgen.search.trust_region import Iterates, ascend, resume


def _slopes_only_scale_time(space: SearchSpace) -> bool:
    model, shift = space.problem.model, space.coordinates.shift
    if len(model.blocks) != 1 or model.family.whole_line:
        return False
    (j,) = model.blocks
    if j == effect_position(model.family):
        return model.label(j) == "time"
    return is_shift_of(j, shift)


def _residual_sample(whole: Subproblem, point: np.ndarray) -> Sample:
    """Rows whose covariates are all 0, and whose times are spread like the sample's, less the slopes' effects."""
    sample, coefficients = whole.sample, whole.space.coordinates.coefficients(point)[0]
    ((j, block),) = whole.space.problem.model.blocks.items()
    factor = np.exp(-coefficients[block] @ sample.covariates[j])
    residuals = Sample(sample.lower * factor, sample.upper * factor, sample.entry, sample.weight)
    some = Subsampler(residuals).subsample(thresholds.RESIDUALS)
    return replace(some, covariates={j: np.zeros((len(sample.covariates[j]), len(some)))})


def _further(whole: Subproblem, start: Iterates) -> Iterates:
    """The end of one iterate's ascent on its residuals, if that is sound and higher on all the rows."""
    if not start.predicted_gain[0] > thresholds.STILL_ON_A_RIDGE or not np.isfinite(start.value[0]):
        return start
    stand_in, model = Subproblem(whole.space, _residual_sample(whole, start.points)), whole.space.problem.model
    held = start.held | (np.arange(len(model.owners)) >= model.n_parameters)
    tolerance = thresholds.FINE * stand_in.scale / whole.scale
    top = ascend(stand_in.merit, start.points, start.limit, held, tolerance=tolerance, most_steps=thresholds.STEPS)
    end = replace(start, points=top.points).evaluated(whole.merit)
    return end if end.value[0] > start.value[0] and not whole.spikes(end.points)[0] else start


def along_ridges(whole: Subproblem, starts: Iterates) -> Iterates:
    """The starts, nearer to their maxima if the model and the rows allow this shortcut."""
    sample, space = whole.sample, whole.space
    if not whole.is_whole or len(sample) < thresholds.ROWS_FOR_RESIDUALS or space.has_one_peak:
        return starts
    one_time_a_row = sample.is_right_censored and sample.is_plain and not sample.is_truncated
    if not (one_time_a_row and _slopes_only_scale_time(space)) or space.problem.shares_frailty:
        return starts

    def counted(step: int, state: Iterates, active: np.ndarray) -> np.ndarray:
        space.on_step()
        return active

    near = resume(whole.merit, starts, thresholds.SLOPES_NEARLY_SETTLED, thresholds.STEPS, prune=counted)
    placed = resume(whole.merit, near, thresholds.FINE, 1, prune=counted)
    return Iterates.joined([_further(whole, placed[[i]]) for i in range(len(placed))])
