"""From starts to the maxima on all the rows.

The starts ascend on the first subsample. The best few maxima are promoted to each larger one, and ridges are followed
past the bounds of the first box for as long as that pays.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from survgen.search import thresholds
from survgen.search.maxima import SearchResult, best_value, distinct, first_of_each_value, sound_and_spiked
from survgen.search.pruning import pruned_ascent
from survgen.search.residuals import along_ridges
from survgen.search.shortcuts import after_corrected_steps, near_the_peak, skips_first_subsample
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.starts import displaced, fresh_starts
from survgen.search.trust_region import Iterates, resume


def _varied(subproblem: Subproblem, maxima: Iterates, wanted: np.ndarray) -> np.ndarray:
    """The wanted rows, best first, but with those that only repeat a better one's prospects at the end."""
    rows = np.flatnonzero(wanted)
    prospects = maxima.value + maxima.beyond_the_box
    is_first = first_of_each_value(prospects[rows], thresholds.DISTINCT_RIVAL * min(subproblem.merit.scale, 1))
    return np.r_[rows[is_first], rows[~is_first]]


def _widened(subproblem: Subproblem, iterates: Iterates) -> Iterates:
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
            break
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
    return SearchResult.of(subproblem, _widened(subproblem, sound), spiked)


def _tolerance(subproblem: Subproblem) -> float:
    if subproblem.is_whole:
        return thresholds.FINE
    if subproblem.space.has_one_peak:
        return thresholds.ON_ONE_PEAK
    return thresholds.ROUGH if len(subproblem.sample) < thresholds.MANY_ROWS else thresholds.IN_PASSING


def _chosen(subproblem: Subproblem, candidates: Iterates, effort: float) -> np.ndarray:
    """Which of the last subproblem's maxima to follow on this one."""
    rows = len(subproblem.sample)
    most = thresholds.PROMOTED_TO_FEW_ROWS if rows < thresholds.SOME_ROWS else thresholds.PROMOTED
    count = max(round(effort * most), 1)
    if rows < thresholds.MANY_ROWS:
        close = candidates.value + candidates.beyond_the_box >= best_value(candidates) - thresholds.PROMOTION_GAP
        return np.isin(np.arange(len(close)), _varied(subproblem, candidates, close)[:count])
    values = np.zeros(len(candidates))
    if len(candidates) > 1:
        values[:count], values[count:] = subproblem.merit.value(candidates.points[:count]), -np.inf
    ascending = int(effort) if effort >= thresholds.THOROUGH_EFFORT else 1
    return np.isin(np.arange(len(values)), np.argsort(-values, kind="stable")[:ascending])


def _promoted(subproblem: Subproblem, found: SearchResult, effort: float, evaluated: bool = False) -> SearchResult:
    """Finish the best few on this subproblem; and the next few, if the best turn out to be spikes."""
    candidates, result = found.maxima, SearchResult(found.maxima[:0], found.spike)
    while len(candidates) and not len(result.maxima):
        chosen = _chosen(subproblem, candidates, effort)
        starts = candidates[chosen]
        if not evaluated:
            starts = starts.evaluated(subproblem.merit)
        if near := near_the_peak(subproblem, starts):
            return SearchResult(near, found.spike)
        starts = along_ridges(subproblem, after_corrected_steps(subproblem, starts))
        result = result.including(pruned_ascent(subproblem, starts, 2 * effort, _tolerance(subproblem)))
        candidates = candidates[~chosen]
    return result


def _looking_around(subproblem: Subproblem, found: SearchResult, effort: float) -> SearchResult:
    """Also look for a maximum that the first subsample was too small to show."""
    space = subproblem.space
    points = displaced(space, found.maxima.points[:1], thresholds.DISPLACEMENTS_ON_MORE_ROWS)
    if subproblem.is_whole:
        share = effort * min(1.0, thresholds.ROWS_OF_A_ROUND / len(subproblem.sample))
        points = np.r_[points, fresh_starts(space, share, share, thresholds.MOST_ROUNDS)]
    if not len(points):
        return found
    limit = np.maximum(space.coordinates.limit, np.abs(points))
    starts = Iterates.at(points, limit, ~space.problem.model.free).evaluated(subproblem.merit)
    more = pruned_ascent(subproblem, Iterates.joined([found.maxima, starts]), 1.0, thresholds.ROUGH, found.best)
    return found.including(_promoted(subproblem, more, effort, evaluated=True))


def explore(
    space: SearchSpace, points: np.ndarray, effort: float, held: np.ndarray | None = None, to_beat: float = -np.inf
) -> SearchResult:
    """The rough maxima above these starts on the first subproblem, less those that fall far below ``to_beat``."""
    first, held = space.subproblems[0], ~space.problem.model.free if held is None else held
    starts = Iterates.at(points, np.maximum(space.coordinates.limit, np.abs(points)), held)
    if skips_first_subsample(space, starts):
        return SearchResult(starts)
    starts = starts.evaluated(first.merit)
    if near := near_the_peak(first, starts):
        return SearchResult(near)
    tolerance = thresholds.ON_ONE_PEAK if space.has_one_peak and not first.is_whole else thresholds.ROUGH
    return pruned_ascent(first, starts, effort, tolerance, to_beat)


def finish(space: SearchSpace, found: SearchResult, effort: float, look_around: bool = False) -> SearchResult:
    """From the rough maxima on the first subproblem to the maxima on all the rows."""
    for number, subproblem in enumerate(space.subproblems):
        if number or subproblem.is_whole:
            found = _promoted(subproblem, found, effort, evaluated=not number)
        if number == 1 and look_around:
            found = _looking_around(subproblem, found, effort)
        found = SearchResult(_widened(subproblem, found.maxima), found.spike)
    return found


def multistart(
    space: SearchSpace, points: np.ndarray, effort: float, held: np.ndarray | None = None, to_beat: float = -np.inf
) -> SearchResult:
    """From these starts, in search coordinates, to the maxima above them. Those far below ``to_beat`` are dropped."""
    to_beat = to_beat if space.subproblems[0].is_whole else -np.inf
    found = explore(space, points, effort, held, to_beat)
    found.maxima = found.maxima[found.maxima.value >= to_beat - thresholds.NO_CONTENDER]
    return finish(space, found, effort)
