"""Starting points: a fixed low-discrepancy design, screened by the objective."""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np
from scipy import special
from scipy.stats import qmc

from survgen.estimation.model import neutral_links
from survgen.estimation.problem import Terrain

_SPREAD = 2.8
_APART = 1.5


@cache
def _design(dimension: int, count: int) -> np.ndarray:
    # The seed is part of the design: the same data always meet the same points.
    sobol = qmc.Sobol(dimension, rng=0).random_base2(int(np.ceil(np.log2(count))))
    return _SPREAD * special.ndtri(sobol[:count])


def _candidates(terrain: Terrain, count: int) -> np.ndarray:
    model, coordinates = terrain.problem.model, terrain.coordinates
    covered = coordinates.open_intercepts
    points = model.filled(np.zeros((count if len(covered) else 1, len(model.owners))))
    if len(covered):
        points[:, covered] = _design(len(covered), count)
        # The first few are sub-models: all parameters neutral, then all but one.
        neutral = np.clip(neutral_links(model.family)[covered], -4, 4)
        points[: 1 + 2 * len(covered), covered] = neutral
        for i, j in enumerate(covered):
            points[1 + 2 * i : 3 + 2 * i, j] += [-1.5, 1.5]
    if model.slopes:
        primary = model.slopes[0][0]
        block, sensitivity = model.blocks[primary], coordinates.sensitivity(points, primary)[:, None]
        with np.errstate(all="ignore"):
            slopes = terrain.pilot.slopes / sensitivity / coordinates.unit[block]
        points[:, block] = np.where(np.isfinite(slopes), slopes, 0.0)
    return model.filled(points)


def _best_apart(points: np.ndarray, values: np.ndarray, wanted: int, apart: float) -> list[int]:
    """The best points, passing over any that is close to one already chosen."""
    chosen: list[int] = []
    while len(chosen) < wanted and values.max() > -np.inf:
        chosen.append(int(values.argmax()))
        values = np.where(np.abs(points - points[chosen[-1]]).max(axis=1) > apart, values, -np.inf)
    return chosen


def starting_points(terrain: Terrain, effort: float) -> np.ndarray:
    """The neutral point, then the most promising candidates."""
    covered = terrain.coordinates.open_intercepts
    dimension = len(covered)
    points = _candidates(terrain, int(effort * min(512, 16 << dimension)) + 2 * dimension)
    if len(points) == 1:
        return points
    wanted = int(effort * min(48, 1 + 3 * dimension + dimension**2))
    values = terrain.stages[0].surface.value(points[1:])
    chosen = _best_apart(points[1:, covered], values, wanted, _APART / effort ** (1 / dimension))
    return np.concatenate([points[:1], points[1:][chosen]])


def sub_model_starts(terrain: Terrain, effort: float) -> tuple[np.ndarray, np.ndarray]:
    """Starts in each sub-model that holds some parameters at their neutral values, and what each holds."""
    model, covered = terrain.problem.model, terrain.coordinates.open_intercepts
    declared, neutral = list(model.family.declarations.values()), neutral_links(model.family)
    optional = [j for j in covered if declared[j].neutral is not None]
    sizes = sorted({1, 2, len(optional)} - {0})
    starts, held = [np.zeros((0, len(model.owners)))], [np.zeros((0, len(model.owners)), dtype=bool)]
    candidates = _candidates(terrain, int(48 * effort) + 2 * len(covered))
    for subset in (list(subset) for size in sizes for subset in combinations(optional, size)):
        points, holds = candidates.copy(), ~model.free
        points[:, subset], holds[subset] = neutral[subset], True
        wanted = int(effort * (1 + len(covered) - len(subset)))
        chosen = _best_apart(points[:, covered], terrain.stages[0].surface.value(points), wanted, _APART)
        starts.append(points[chosen])
        held.append(np.tile(holds, (len(chosen), 1)))
    return np.concatenate(starts), np.concatenate(held)
