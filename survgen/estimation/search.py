"""The search for the best maximum that is no spike, and what is tried when ascents end in spikes."""

from __future__ import annotations

import numpy as np

from survgen.estimation.climbing import Found, climb
from survgen.estimation.coordinates import FIRST_BOX
from survgen.estimation.problem import Terrain
from survgen.estimation.starts import held_starts, ladder_holds, neutral_holds, neutral_point, starting_points

EFFORTS = {"local": 0.0, "default": 1.0, "thorough": 8.0}
# Holding a parameter part of the way to a spike must gain this much over a sub-model, or it only chases the spike.
_REAL_GAIN = 4.0


def effort_of(search: str) -> float:
    if not isinstance(search, str) or search not in EFFORTS:
        raise ValueError(f"Unknown search {search!r}. Choose one of {', '.join(map(repr, EFFORTS))}.")
    return EFFORTS[search]


def _is_restrained(terrain: Terrain, found: Found) -> bool:
    return not len(found.summits) or bool((found.summits.held[0] & terrain.problem.model.free).any())


def _with_holds(terrain: Terrain, found: Found, effort: float, holds: list[dict[int, float]], margin: float) -> Found:
    """Where ascents end in spikes, the best sound point may hold a parameter, with no sound ascent from it."""
    if not holds:
        return found
    points, held = held_starts(terrain, holds, effort)
    inner = climb(terrain, points, effort, held, found.best).summits[:1]
    if not len(inner) or inner.value[0] < found.best + margin:
        return found
    restrained = inner.held & terrain.problem.model.free
    freed = climb(terrain, np.where(restrained, inner.points.clip(-FIRST_BOX, FIRST_BOX), inner.points), effort)
    return found.including(freed if freed.best > inner.value[0] - 1e-3 else Found(inner))


def _with_ends(terrain: Terrain, starts: np.ndarray, found: Found, effort: float) -> Found:
    """With no proper maximum, the likelihood may still rise to a finite limit: a law that stops at an extreme event."""
    terrain.admits_ends = True
    ends = climb(terrain, starts, effort).summits
    ends = ends[(ends.promise < 1e-3) & (ends.value > found.best)]
    terrain.admits_ends = bool(len(ends))
    return Found(ends[:1], found.spike) if len(ends) else found


def search(terrain: Terrain, effort: float, given: np.ndarray | None = None) -> Found:
    """``given`` are further starts, as coefficients. With no ``effort`` they are the only ones."""
    model = terrain.problem.model
    groups = [] if given is None else [model.filled(terrain.coordinates.points(model.filled(given)))]
    if effort or given is None:
        groups.append(starting_points(terrain, effort) if effort else neutral_point(terrain))
    starts = np.concatenate(groups)
    found = climb(terrain, starts, effort or 1.0)
    if not effort or found.spike * terrain.stages[-1].surface.scale < found.best:
        return found

    had_none, found = not len(found.summits), _with_holds(terrain, found, effort, neutral_holds(terrain), 1e-6)
    if had_none and len(terrain.coordinates.open_intercepts):
        found = found.including(climb(terrain, starting_points(terrain, 3 * effort), 3 * effort))
        if _is_restrained(terrain, found):
            found = _with_ends(terrain, starts, found, effort)
    if _is_restrained(terrain, found):
        found = _with_holds(terrain, found, effort, ladder_holds(terrain), _REAL_GAIN)
    return found
