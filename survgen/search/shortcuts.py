"""Fewer passes over a large sample, for a model with no open coordinate and so with one peak to reach.

Each step here is checked against the objective, and the usual ascent takes over from wherever they end.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.search import thresholds
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.trust_region import Iterates, proposals


def skips_first_subsample(space: SearchSpace, starts: Iterates) -> bool:
    """Whether a lone start goes straight to the second subsample. The pilot has fitted much the same to the first."""
    return space.is_bare and len(space.subproblems) > 3 and len(starts) == 1 and not starts.on_edge.any()


def _full_step(subproblem: Subproblem, start: Iterates) -> tuple[np.ndarray, float] | None:
    """The end of Newton's step and its predicted gain; None unless it is a lone point's short, free step."""
    if not subproblem.space.has_one_peak or len(start) != 1 or not np.isfinite(start.value[0]) or start.on_edge.any():
        return None
    with np.errstate(all="ignore"):
        points, gain, cut = proposals(start, np.ones(1), subproblem.merit.lasso)
    return (points, gain[0]) if not cut[0] and np.linalg.norm(points - start.points) < 1 else None


def near_the_peak(subproblem: Subproblem, start: Iterates) -> Iterates | None:
    """On a subsample, the end of Newton's step, if it gains nearly what a parabola would.

    That is near enough, since more rows will move the peak further (Mokhtari and others 2016). The derivatives that
    come with it are still the start's.
    """
    if subproblem.is_whole or (step := _full_step(subproblem, start)) is None:
        return None
    points, gain = step
    end = replace(start, points=points, value=subproblem.merit.value(points))
    return end if abs(end.value[0] - start.value[0] - gain) < thresholds.NEARLY_A_PARABOLA * gain else None


def _corrected(whole: Subproblem, start: Iterates, newtons_end: np.ndarray) -> Iterates | None:
    """The end of Chebyshev's step, if that is higher.

    Newton's step leaves a slope, as far as the objective is no parabola. A few rows foresee most of that slope, and
    a step that allows for it lands about ten times nearer.
    """
    few_rows = whole.space.subproblems[1]
    _, gradients, hessians = few_rows.merit.derivatives(np.r_[start.points, newtons_end])
    with np.errstate(all="ignore"):
        left = gradients[1] - gradients[0] - hessians[0] @ (newtons_end - start.points)[0]
    aimed = replace(start, gradient=start.gradient + left * whole.scale / few_rows.scale)
    if not np.isfinite(left).all() or (step := _full_step(whole, aimed)) is None:
        return None
    end = replace(start, points=step[0]).evaluated(whole.merit)
    return end if end.value[0] > start.value[0] else None


def after_corrected_steps(whole: Subproblem, start: Iterates) -> Iterates:
    """On all the rows of a large sample, the start after as many of Chebyshev's steps as save a pass."""
    if not whole.is_whole or len(whole.space.subproblems) < 3:
        return start
    for _ in range(thresholds.CORRECTED_STEPS):
        step = _full_step(whole, start)
        if step is None or step[1] < thresholds.NEWTON_SUFFICES * len(whole.sample):
            break
        if (end := _corrected(whole, start, step[0])) is None:
            break
        start = end
    return start
