"""The search for the best maximum that is no spike, and what is tried when ascents end in spikes.

Rounds of fresh starts go on while they find new maxima. The share of starts that found something new estimates the
chance that the next one will (Good 1953; Boender and Rinnooy Kan 1987).
"""

from __future__ import annotations

import numpy as np

from survgen.likelihood.frailty import variance_position
from survgen.search import thresholds
from survgen.search.maxima import SearchResult, first_of_each_value
from survgen.search.multistart import explore, finish, iterates_at, multistart
from survgen.search.promotion import promoted
from survgen.search.space import SearchSpace
from survgen.search.starts import (
    corners,
    displaced,
    fresh_starts,
    grid_holds,
    held_starts,
    neutral_holds,
    neutral_point,
    starting_points,
)

EFFORTS = {"local": 0.0, "quick": thresholds.QUICK_EFFORT, "default": 1.0, "thorough": thresholds.THOROUGH_EFFORT}


def effort_of(search: str) -> float:
    if not isinstance(search, str) or search not in EFFORTS:
        raise ValueError(f"Unknown search {search!r}. Choose one of {', '.join(map(repr, EFFORTS))}.")
    return EFFORTS[search]


def _different(space: SearchSpace, found: SearchResult) -> np.ndarray:
    """The maxima's points, with the ends of one ridge as one."""
    gap = thresholds.NEW_MAXIMUM * min(space.subproblems[0].merit.scale, 1)
    return found.maxima.points[first_of_each_value(found.maxima.value, gap)]


def _plenty(space: SearchSpace) -> float:
    """The factor by which a small regression gets more starts. It has the most maxima, and its starts cost least."""
    rows = len(space.subproblems[-1].sample)
    factor = thresholds.FIRST_ROWS_OF_REGRESSION / rows if space.problem.model.slopes else 1.0
    return float(np.clip(factor, 1.0, thresholds.MOST_PLENTY))


def _needs_second_round(space: SearchSpace, maxima: int) -> bool:
    model = space.problem.model
    # A frailty's variance is open too, but brings no maxima of its own.
    shapes = set(space.coordinates.open_intercepts.tolist()) - {variance_position(model.family)}
    many = thresholds.MANY_MAXIMA_IF_COMPLETE if space.problem.sample.is_complete else thresholds.MANY_MAXIMA
    # A regression has more maxima with small basins, which one round can miss altogether.
    return bool(model.slopes and shapes) or not 0 < maxima < many


def _with_round(space: SearchSpace, found: SearchResult, points: list[np.ndarray], effort: float) -> SearchResult:
    # The known maxima start too, so that whatever comes near them is dropped.
    return found.including(explore(space, np.concatenate([found.maxima.points, *points]), effort, to_beat=found.best))


def _in_rounds(space: SearchSpace, starts: np.ndarray, effort: float) -> SearchResult:
    """Explore from these starts, and from fresh ones for as long as the last round has found a new maximum."""
    found = explore(space, starts, effort)
    if effort < 1 or space.has_one_peak:
        return found
    known, plenty = _different(space, found), _plenty(space)
    if not _needs_second_round(space, len(known)):
        return found
    for number in range(1, thresholds.MOST_ROUNDS):
        fresh = fresh_starts(space, plenty, plenty, number)
        nearby = displaced(space, known[: round(thresholds.MAXIMA_DISPLACED * plenty)], thresholds.DISPLACEMENTS)
        found = _with_round(space, found, [fresh, nearby, *([corners(space)] if number == 1 else [])], 1.0)
        before, known = known, _different(space, found)
        if len(known) <= len(before):
            break
    return found


def _is_restrained(space: SearchSpace, found: SearchResult) -> bool:
    return not len(found.maxima) or bool((found.maxima.held[0] & space.problem.model.free).any())


def _with_holds(
    space: SearchSpace, found: SearchResult, effort: float, holds: list[dict[int, float]], margin: float
) -> SearchResult:
    """Where ascents end in spikes, the best sound point may hold a parameter, with no sound ascent from it."""
    if not holds:
        return found
    effort = max(effort, thresholds.HOLD_EFFORT * _plenty(space)) if effort >= 1 else effort
    points, held = held_starts(space, holds, effort)
    inner = multistart(space, points, effort, held, found.best).maxima[:1]
    if not len(inner) or inner.value[0] < found.best + margin:
        return found
    restrained, box = inner.held & space.problem.model.free, thresholds.FIRST_BOX
    freed = multistart(space, np.where(restrained, inner.points.clip(-box, box), inner.points), effort)
    return found.including(freed if freed.best > inner.value[0] - thresholds.REACHED else SearchResult(inner))


def _with_ends(space: SearchSpace, starts: np.ndarray, found: SearchResult, effort: float) -> SearchResult:
    """With no proper maximum, the likelihood may still rise to a finite limit: a law that stops at an extreme event."""
    space.admits_ends = True
    ends = multistart(space, starts, effort).maxima
    ends = ends[(ends.predicted_gain < thresholds.REACHED) & (ends.value > found.best)]
    space.admits_ends = bool(len(ends))
    return SearchResult(ends[:1], found.spike) if len(ends) else found


def _despite_spikes(space: SearchSpace, starts: np.ndarray, found: SearchResult, effort: float) -> SearchResult:
    """A spike may have drawn the ascents away from the best sound point, or there may be no proper maximum."""
    had_none = not len(found.maxima)
    found = _with_holds(space, found, effort, neutral_holds(space), thresholds.NO_GAIN)
    if had_none and not space.has_one_peak and _is_restrained(space, found):
        found = _with_ends(space, starts, found, effort)
    if _is_restrained(space, found):
        found = _with_holds(space, found, effort, grid_holds(space), thresholds.REAL_GAIN)
    return found


def _with_higher_starts(space: SearchSpace, found: SearchResult, given: np.ndarray) -> SearchResult:
    """A subsample can lead a given start away from its maximum. One that beats the result ascends on all the rows."""
    if len(space.subproblems) == 1:
        return found
    whole = space.subproblems[-1]
    higher = given[whole.merit.value(given) > found.best + thresholds.NO_GAIN]
    return found.including(promoted(whole, SearchResult(iterates_at(space, higher)), 1.0)) if len(higher) else found


def _global_search(space: SearchSpace, effort: float, *given: np.ndarray) -> SearchResult:
    usual = min(effort, 1.0)
    starts = np.concatenate([*given, starting_points(space, usual)])
    rough = _in_rounds(space, starts, usual)
    found = finish(space, rough, effort) if effort < 1 else finish(space, rough, _plenty(space), look_around=True)
    if effort > 1 and not space.has_one_peak:
        rough = _with_round(space, rough, [fresh_starts(space, effort, effort / 2, 0)], effort)
        found = found.including(finish(space, rough, effort, look_around=True))
    if found.spike * space.subproblems[-1].merit.scale < found.best:
        return found
    return _despite_spikes(space, starts, found, effort)


def search(space: SearchSpace, effort: float, given: np.ndarray | None = None) -> SearchResult:
    """``given`` are further starts, as coefficients. With no ``effort`` they are the only ones."""
    if given is None:
        return _global_search(space, effort) if effort else multistart(space, neutral_point(space), 1.0)
    model = space.problem.model
    points = model.filled(space.coordinates.points(model.filled(given)))
    found = _global_search(space, effort, points) if effort else multistart(space, points, 1.0)
    return _with_higher_starts(space, found, points)
