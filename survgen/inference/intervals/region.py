"""The outline of a fit's confidence region: a few dozen coefficient vectors on its edge, at each of four levels.

Every likelihood interval is read from these, so a saved model that keeps them needs no rows. Each is worked out when
it is first needed, and only from the fit, so no interval depends on what was asked before or beside it.
"""

from __future__ import annotations

import numpy as np

from survgen.inference.fitted import FittedModel, remembered
from survgen.inference.intervals.deviance import Deviance
from survgen.inference.intervals.extremes import VERY_MANY_ROWS, extremes, scouted
from survgen.inference.intervals.landmarks import Landmarks, landmarks_of
from survgen.inference.intervals.probes import probes_of, rays, steepness, unit_rows
from survgen.inference.levels import critical_value

# Roots of the deviance. The one nearest the fitter's own level gives way to it.
_LEVELS = (1.0, 1.96, 2.576, 3.5)
# With more distinct rows than this, each step is dear and the likelihood is smoother, so less is searched.
_MANY_ROWS = 2_000
# How many explorers seek each extreme, and the rounds of a search from nothing and from another level.
_MOST_EXPLORERS, _ROUNDS, _ROUNDS_FROM_OUTLINE = 2, 4, 3
# Beyond this many slopes, only the skewed ones get landmarks. The delta method serves for the rest.
_MOST_SLOPES = 12


def own_level(fitted: FittedModel) -> int:
    return int(np.abs(np.array(_LEVELS) - critical_value(fitted.alpha)).argmin())


def levels_of(fitted: FittedModel) -> np.ndarray:
    levels = np.array(_LEVELS)
    levels[own_level(fitted)] = max(critical_value(fitted.alpha), 0.1)
    return levels


def _prepared(fitted: FittedModel) -> tuple[Deviance, Landmarks]:
    model, probes = fitted.fit.model, probes_of(fitted)
    deviance = Deviance(fitted.rows("A likelihood interval"), fitted.fit)
    few = len(deviance.subproblem.sample) > VERY_MANY_ROWS and not probes.nearly_parabolic
    plain = np.arange(len(model.free)) < model.n_parameters
    marked = plain | probes.skewed | (len(model.slopes) <= _MOST_SLOPES and not few)
    some = deviance.space.subproblems[:2][-1].sample  # a few thousand rows are enough to place them
    return deviance, landmarks_of(model, some, marked & model.free, few)


def _directions(fitted: FittedModel, landmarks: Landmarks) -> np.ndarray:
    gradients = landmarks.derivatives(np.tile(fitted.fit.coefficients, (len(landmarks), 1)))[1]
    with np.errstate(all="ignore"):
        return unit_rows(gradients @ fitted.fit.curvature_root)


@remembered("landmark_directions")
def directions_of(fitted: FittedModel) -> np.ndarray:
    """Where each landmark would be greatest if the likelihood were a parabola, in standard errors."""
    return _directions(fitted, _prepared(fitted)[1])


def _along_rays(fitted: FittedModel, deviance: Deviance, level: float) -> np.ndarray:
    """Where the likelihood is nearly a parabola, the extremes lie so nearly straight ahead that no search is needed."""
    steps = rays(deviance, directions_of(fitted), level)
    if not probes_of(fitted).parabolic:
        steps /= steepness(deviance, steps, level).clip(0.5, 2)[:, None]
    return deviance.centre + steps


def _searched_afresh(deviance: Deviance, landmarks: Landmarks, cut: float) -> np.ndarray:
    """From the estimate, and from scouts, which may have found other ridges and other maxima."""
    count, scouts = 2 * len(landmarks), scouted(deviance, cut)
    starts = np.tile(deviance.centre, (count, 1))
    if len(scouts) > 1 and len(deviance.subproblem.sample) <= _MANY_ROWS:
        explorers = np.arange(count * min(len(deviance.coordinates.open_intercepts), _MOST_EXPLORERS))
        starts = np.r_[starts, scouts[(explorers + explorers // count) % len(scouts)]]
    return extremes(deviance, landmarks, cut, starts, scouts, _ROUNDS)


def _searched_from(deviance: Deviance, landmarks: Landmarks, cut: float, outline: np.ndarray) -> np.ndarray:
    """From the outline at another level."""
    inside, heights = outline[deviance(outline) <= cut], landmarks.heights(deviance.coefficients(outline))
    starts = outline[heights.argmax(axis=1)]
    return extremes(deviance, landmarks, cut, starts, np.r_[scouted(deviance, cut), inside], _ROUNDS_FROM_OUTLINE)


def _outline(fitted: FittedModel, index: int) -> np.ndarray:
    (deviance, landmarks), probes, level = _prepared(fitted), probes_of(fitted), levels_of(fitted)[index]
    fitted.memo.setdefault("landmark_directions", _directions(fitted, landmarks))
    if not len(landmarks) or not deviance.free.any():
        return fitted.fit.coefficients[None]
    if probes.nearly_parabolic and not probes.skewed.any() and len(deviance.subproblem.sample) > _MANY_ROWS:
        points = _along_rays(fitted, deviance, level)
    elif index == own_level(fitted):
        points = _searched_afresh(deviance, landmarks, level**2)
    else:
        points = _searched_from(deviance, landmarks, level**2, deviance.points(outline_of(fitted, own_level(fitted))))
    return np.unique(deviance.coefficients(points), axis=0)


def outline_of(fitted: FittedModel, index: int) -> np.ndarray:
    """Coefficient vectors, one a row, on the edge of the region at one of ``levels_of``."""
    if (name := f"outline_{index}") not in fitted.memo:
        fitted.memo[name] = _outline(fitted, index)
    return fitted.memo[name]
