"""From starts to the maxima on all the rows.

The starts ascend on the first subsample, and the best few maxima are promoted to each larger one. Since so few rows can
hide a maximum, the search looks around once more: on the next subsample, or on the residuals of all the rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.search import thresholds
from survgen.search.maxima import SearchResult, distances_between, distinct, first_of_each_value
from survgen.search.promotion import promoted, widened
from survgen.search.pruning import pruned_ascent
from survgen.search.residuals import gains_from_own_slopes, residual_space, residuals_serve, with_settled_slopes
from survgen.search.shortcuts import near_the_peak, skips_first_subsample
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.starts import displaced, fresh_starts
from survgen.search.trust_region import Iterates


def iterates_at(space: SearchSpace, points: np.ndarray, held: np.ndarray | None = None) -> Iterates:
    """Not yet evaluated, each in a box wide enough to hold it. By default only the model's fixed values are held."""
    limit = np.maximum(space.coordinates.limit, np.abs(points))
    return Iterates.at(points, limit, ~space.problem.model.free if held is None else held)


def _looking_around(subproblem: Subproblem, found: SearchResult, effort: float) -> SearchResult:
    """Also look for a maximum that the first subsample was too small to show."""
    space = subproblem.space
    points = displaced(space, found.maxima.points[:1], thresholds.DISPLACEMENTS_ON_MORE_ROWS)
    if subproblem.is_whole:
        share = effort * min(1.0, thresholds.ROWS_OF_A_ROUND / len(subproblem.sample))
        points = np.r_[points, fresh_starts(space, share, share, thresholds.MOST_ROUNDS)]
    if not len(points):
        return found
    starts = iterates_at(space, points).evaluated(subproblem.merit)
    more = pruned_ascent(subproblem, Iterates.joined([found.maxima, starts]), 1.0, thresholds.ROUGH, found.best)
    return found.including(promoted(subproblem, more, effort, evaluated=True))


def _with_spikes_retried(subproblem: Subproblem, found: SearchResult, on_fewer_rows: SearchResult) -> SearchResult:
    """Also ascend from the last subsample's spikes. A real step or peak looks like one where few events are on it."""
    if not on_fewer_rows.doubtful or len(subproblem.sample) <= thresholds.ROWS_OF_A_ROUND:
        return found
    spiked = distinct(Iterates.joined(on_fewer_rows.doubtful))
    starts = spiked[spiked.value > on_fewer_rows.best - thresholds.PROMOTION_GAP][: thresholds.SPIKES_RETRIED]
    if len(subproblem.sample) >= thresholds.MANY_ROWS:
        starts = starts[~subproblem.spikes(starts.points)]
    if not len(starts):
        return found
    more = pruned_ascent(subproblem, starts.evaluated(subproblem.merit), 1.0, thresholds.ROUGH, found.best)
    finished = promoted(subproblem, SearchResult(more.maxima), 1.0, evaluated=True)
    return found.including(replace(finished, doubtful=more.doubtful))


def _on_residuals(space: SearchSpace, leader: Iterates, known: Iterates, effort: float, look_around: bool) -> Iterates:
    """The maxima that have the leader's slopes, best first, as its residuals show them."""
    stand_in, model = residual_space(space, leader.points), space.problem.model
    is_slope = np.arange(len(model.owners)) >= model.n_parameters
    points, held = known.points, known.held
    if look_around:
        nearby = displaced(space, leader.points, thresholds.DISPLACEMENTS)
        fresh = fresh_starts(stand_in, effort, effort / 2, thresholds.MOST_ROUNDS)
        points, held = np.r_[points, nearby, fresh], ~model.free
    others = multistart(stand_in, np.where(is_slope, leader.points, points), effort, held | is_slope)
    # The leader passes over the first subsample, which may be too small to show its maximum.
    last = stand_in.subproblems[-1]
    own = promoted(last, SearchResult(replace(leader, held=leader.held | is_slope)), effort).maxima
    maxima = others.including(SearchResult(widened(last, own))).maxima
    maxima = maxima[first_of_each_value(maxima.value, thresholds.DISTINCT_RIVAL * min(last.scale, 1))]
    return replace(maxima, held=np.where(is_slope, ~model.free, maxima.held))


def _with_rivals(whole: Subproblem, result: SearchResult, proposed: Iterates, effort: float) -> SearchResult:
    """Also the residuals' other maxima, which intervals need. Only one that might yet be the best is finished."""
    apart = distances_between(proposed.points[1:], result.maxima.points) > thresholds.MERGING_DISTANCE
    rows = 1 + np.flatnonzero(apart.all(axis=1))[: thresholds.MOST_RIVALS]
    if not (len(rows) and len(result.maxima)):
        return result
    rivals = proposed[rows]
    rivals.value, rivals.gradient[:] = whole.merit.value(rivals.points), 0.0
    gains = gains_from_own_slopes(whole.space, proposed[np.r_[0, rows]])[1:]
    hopeful = result.best - rivals.value < thresholds.OWN_SLOPES_MARGIN * gains
    for i in np.flatnonzero(hopeful):
        result = result.including(promoted(whole, SearchResult(rivals[[i]]), effort))
    return result.including(SearchResult(rivals[~hopeful]))


def _by_way_of_residuals(
    whole: Subproblem, found: SearchResult, known: Iterates, effort: float, look_around: bool
) -> SearchResult:
    """``promoted``, where the residuals say which maximum to finish on all the rows, and where it lies."""
    leader = with_settled_slopes(whole, found.maxima[:1])
    if not np.isfinite(leader.value[0]):
        return promoted(whole, found, effort)
    proposed = _on_residuals(whole.space, leader, known, effort, look_around)
    result = promoted(whole, SearchResult(proposed, found.spike), effort)
    result = _with_rivals(whole, result, proposed, effort)
    if result.best > leader.value[0] - thresholds.REACHED:
        return result
    return result.including(promoted(whole, found, effort))


def explore(
    space: SearchSpace, points: np.ndarray, effort: float, held: np.ndarray | None = None, to_beat: float = -np.inf
) -> SearchResult:
    """The rough maxima above these starts on the first subproblem, less those that fall far below ``to_beat``."""
    first, starts = space.subproblems[0], iterates_at(space, points, held)
    if skips_first_subsample(space, starts):
        return SearchResult(starts)
    starts = starts.evaluated(first.merit)
    if near := near_the_peak(first, starts):
        return SearchResult(near)
    tolerance = thresholds.ON_ONE_PEAK if space.has_one_peak and not first.is_whole else thresholds.ROUGH
    return pruned_ascent(first, starts, effort, tolerance, to_beat)


def finish(space: SearchSpace, found: SearchResult, effort: float, look_around: bool = False) -> SearchResult:
    """From the rough maxima on the first subproblem to the maxima on all the rows."""
    known, has_residuals = found.maxima, residuals_serve(space)
    for number, subproblem in enumerate(space.subproblems):
        before = found
        if subproblem.is_whole and has_residuals and len(found.maxima):
            found = _by_way_of_residuals(subproblem, found, known, effort, look_around)
        elif number or subproblem.is_whole:
            found = promoted(subproblem, found, effort, evaluated=not number)
        if number:
            found = _with_spikes_retried(subproblem, found, before)
        if number == 1 and look_around and not has_residuals:
            found = _looking_around(subproblem, found, effort)
        found = replace(found, maxima=widened(subproblem, found.maxima))
    return found


def multistart(
    space: SearchSpace, points: np.ndarray, effort: float, held: np.ndarray | None = None, to_beat: float = -np.inf
) -> SearchResult:
    """From these starts, in search coordinates, to the maxima above them. Those far below ``to_beat`` are dropped."""
    to_beat = to_beat if space.subproblems[0].is_whole else -np.inf
    found = explore(space, points, effort, held, to_beat)
    found.maxima = found.maxima[found.maxima.value >= to_beat - thresholds.NO_CONTENDER]
    return finish(space, found, effort)
