"""Carries the best few maxima to a subproblem with more rows, and their ridges past the bounds of the first box."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from survgen.search import thresholds
from survgen.search.maxima import SearchResult, best_value, distinct, first_of_each_value, sound_and_spiked
from survgen.search.pruning import pruned_ascent
from survgen.search.residuals import residuals_serve
from survgen.search.shortcuts import after_corrected_steps, near_the_peak
from survgen.search.space import Subproblem
from survgen.search.trust_region import Iterates, resume


def _varied(subproblem: Subproblem, maxima: Iterates, wanted: np.ndarray) -> np.ndarray:
    """The wanted rows, best first, but with those that only repeat a better one's prospects at the end."""
    rows = np.flatnonzero(wanted)
    prospects = maxima.value + maxima.beyond_the_box
    is_first = first_of_each_value(prospects[rows], thresholds.DISTINCT_RIVAL * min(subproblem.merit.scale, 1))
    return np.r_[rows[is_first], rows[~is_first]]


def widened(subproblem: Subproblem, iterates: Iterates) -> Iterates:
    """Follow ridges past the edge while they still rise. One that nears a spike stays where it was."""
    if not iterates.on_edge.any():
        return iterates
    is_intercept = np.arange(iterates.points.shape[1]) < subproblem.space.problem.model.n_parameters
    for inner, box in pairwise((thresholds.FIRST_BOX, *thresholds.WIDER_BOXES)):
        steep = iterates.outward_slope > thresholds.WIDER_BOXES[box] * min(subproblem.merit.scale, 1)
        rising = steep & (iterates.limit <= inner) & is_intercept
        hopeful = iterates.value + iterates.beyond_the_box > best_value(iterates)
        rows = _varied(subproblem, iterates, rising.any(axis=1) & hopeful)[: thresholds.RIDGES_FOLLOWED]
        if not len(rows):
            continue  # a ridge may have reached a wider box already, on fewer rows
        ridges = iterates[rows]
        # Other parameters may have to travel with the one that leads.
        travelling = rising[rows] | (is_intercept & ~ridges.on_edge)
        ridges.limit = np.where(travelling, np.maximum(ridges.limit, box), ridges.limit)
        further = resume(subproblem.merit, ridges, thresholds.ON_A_RIDGE, thresholds.RIDGE_STEPS)
        sound = ~subproblem.spikes(further.points, thresholds.NEARING_A_SPIKE) & (further.value >= ridges.value)
        others = np.delete(np.arange(len(iterates)), rows[sound])
        iterates = distinct(Iterates.joined([iterates[others], further[sound]]))
    return iterates


def refined(subproblem: Subproblem, iterates: Iterates) -> SearchResult:
    """What is found from iterates that have already finished on this subproblem."""
    sound, spiked = sound_and_spiked(subproblem, iterates)
    return SearchResult.of(subproblem, widened(subproblem, sound), spiked)


def _tolerance(subproblem: Subproblem) -> float:
    if subproblem.is_whole:
        return thresholds.FINE
    if subproblem.space.has_one_peak:
        return thresholds.ON_ONE_PEAK
    return thresholds.ROUGH if len(subproblem.sample) < thresholds.MANY_ROWS else thresholds.IN_PASSING


def _chosen(subproblem: Subproblem, candidates: Iterates, effort: float) -> np.ndarray:
    """Which of the last subproblem's maxima to follow on this one."""
    if len(candidates) == 1:
        return np.ones(1, dtype=bool)
    rows = len(subproblem.sample)
    most = thresholds.PROMOTED_TO_FEW_ROWS if rows < thresholds.SOME_ROWS else thresholds.PROMOTED
    if rows >= thresholds.MANY_ROWS and residuals_serve(subproblem.space):
        most = 1  # the residuals rank them all, for far less
    close = candidates.value + candidates.beyond_the_box >= best_value(candidates) - thresholds.PROMOTION_GAP
    return np.isin(np.arange(len(close)), _varied(subproblem, candidates, close)[: max(round(effort * most), 1)])


def promoted(subproblem: Subproblem, found: SearchResult, effort: float, evaluated: bool = False) -> SearchResult:
    """Finish the best few on this subproblem; and the next few, if the best turn out to be spikes."""
    candidates, result = found.maxima, SearchResult(found.maxima[:0], found.spike)
    while len(candidates) and not len(result.maxima):
        chosen = _chosen(subproblem, candidates, effort)
        starts = candidates[chosen]
        if not evaluated:
            starts = starts.evaluated(subproblem.merit)
        if near := near_the_peak(subproblem, starts):
            return SearchResult(near, found.spike)
        starts = after_corrected_steps(subproblem, starts)
        result = result.including(pruned_ascent(subproblem, starts, 2 * effort, _tolerance(subproblem)))
        candidates = candidates[~chosen]
    return result
