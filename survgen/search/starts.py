"""Starting points: fixed low-discrepancy designs (Sobol 1967), screened by the objective."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations, islice, product

import numpy as np
from scipy import special
from scipy.stats import qmc

from survgen.likelihood.model import neutral_links
from survgen.search import thresholds
from survgen.search.space import SearchSpace


@cache
def _design(dimension: int, count: int, spread: float, seed: int) -> np.ndarray:
    # The seed is part of the design: the same data always meet the same points.
    sobol = qmc.Sobol(dimension, rng=seed).random_base2(int(np.ceil(np.log2(count))))
    return (spread * special.ndtri(sobol[:count])).clip(1 - thresholds.FIRST_BOX, thresholds.FIRST_BOX - 1)


def _with_slopes(space: SearchSpace, points: np.ndarray) -> np.ndarray:
    """The points with the pilot's effects on time, translated to the parameter that carries them."""
    model, coordinates = space.problem.model, space.coordinates
    points = model.filled(points)
    if model.slopes:
        primary = model.slopes[0][0]
        block, sensitivity = model.blocks[primary], coordinates.sensitivity(points, primary)[:, None]
        effects = space.pilot.slopes
        if coordinates.whitening is not None:
            effects = coordinates.whitening.inverse[block, block] @ effects
        with np.errstate(all="ignore"):
            slopes = effects / sensitivity / coordinates.unit[block]
        points[:, block] = np.where(np.isfinite(slopes), slopes, 0.0)
    return model.filled(points)


def neutral_point(space: SearchSpace) -> np.ndarray:
    """The baseline itself, or as near as the family comes, placed on the data."""
    model, covered = space.problem.model, space.coordinates.open_intercepts
    point = np.zeros((1, len(model.owners)))
    point[:, covered] = np.clip(
        neutral_links(model.family)[covered], -thresholds.NEUTRAL_BOUND, thresholds.NEUTRAL_BOUND
    )
    return _with_slopes(space, space.coordinates.on_the_data(point))


def _with_shapes(space: SearchSpace, shapes: np.ndarray) -> np.ndarray:
    """Points with these open coordinates, each with its quantiles on the data's."""
    points = np.zeros((len(shapes), len(space.problem.model.owners)))
    points[:, space.coordinates.open_intercepts] = shapes
    return _with_slopes(space, space.coordinates.on_the_data(points))


def _placed(space: SearchSpace, count: int, spread: float, seed: int = 0) -> np.ndarray:
    """Shapes of every kind, placed on the data."""
    return _with_shapes(space, _design(len(space.coordinates.open_intercepts), count, spread, seed))


def _unplaced(space: SearchSpace, count: int, spread: float, seed: int = 0) -> np.ndarray:
    """Shapes whose baseline lies near the data. They reach fits with a plateau, on which no quantile can be placed."""
    model, coordinates = space.problem.model, space.coordinates
    covered, neutral = coordinates.open_intercepts, neutral_point(space)
    design = _design(len(covered) + len(coordinates.pivots), count, spread, seed)
    neutral[:, coordinates.pivots] = 0.0
    moved = np.repeat(neutral, count, axis=0)
    moved[:, coordinates.pivots] = design[:, len(covered) :] / 2
    coefficients = coordinates.coefficients(moved)
    if coordinates.shift is not None:
        # Under heavy censoring a fitted baseline lies far beyond the events, so half are put right on them.
        j = coordinates.pivots[0]
        distance = (
            coordinates.frame.centre
            + coordinates.frame.width * moved[::2, j]
            - coefficients[::2, j] / coordinates.shift[j]
        )
        coefficients[::2] += distance[:, None] * coordinates.shift
    coefficients[:, covered] += design[:, : len(covered)] * coordinates.unit[covered]
    points = model.filled(coordinates.points(coefficients))
    return np.where(np.abs(points) < coordinates.limit, points, np.where(model.free, np.nan, points))


def _chosen(space: SearchSpace, points: np.ndarray, best: int, blind: int, apart: float) -> np.ndarray:
    """The ``best`` points, and then ``blind`` more in the design's order. None is close to one already chosen.

    A poor start may lie below the best maximum, and a whole design's best may all lie on one plateau.
    """
    values, shapes = space.subproblems[0].merit.value(points), points[:, space.coordinates.open_intercepts]
    left = values > values.max() - thresholds.ABSURD_GAP
    chosen: list[int] = []
    while len(chosen) < best + blind and left.any():
        chosen.append(int(np.where(left, values, -np.inf).argmax() if len(chosen) < best else left.argmax()))
        left &= np.abs(shapes - shapes[chosen[-1]]).max(axis=1) > apart
    return points[chosen]


def _by_dimension(space: SearchSpace, sizes: Sequence[int]) -> int:
    return sizes[min(len(space.coordinates.open_intercepts), len(sizes) - 1)]


def fresh_starts(space: SearchSpace, screened: float, blind: float, seed: int) -> np.ndarray:
    """Points from each design, in multiples of a round: its best, and others. Each ``seed`` gives other points."""
    if not (dimension := len(space.coordinates.open_intercepts)):
        return np.zeros((0, len(space.problem.model.owners)))
    pool, total = _by_dimension(space, thresholds.SCREENED), _by_dimension(space, thresholds.STARTS)
    designs = ((_placed, thresholds.NEAR), (_placed, thresholds.FAR), (_unplaced, thresholds.UNPLACED))
    starts = []
    for design, (spread, gap, share) in designs:
        points = design(space, int(np.ceil(pool * screened)), spread, seed)
        counts = round(screened * share * total), round(blind * share * total)
        starts.append(_chosen(space, points, *counts, apart=gap / max(screened + blind, 1) ** (1 / dimension)))
    return np.concatenate(starts)


def starting_points(space: SearchSpace, effort: float) -> np.ndarray:
    """The first round: the neutral point, then points from each design. A quick search takes no unscreened ones."""
    blind = thresholds.FIRST_BLIND / max(_by_dimension(space, thresholds.STARTS), thresholds.FIRST_BLIND)
    return np.concatenate([neutral_point(space), fresh_starts(space, effort, blind * (effort >= 1), 0)])


def displaced(space: SearchSpace, maxima: np.ndarray, targets: Sequence[float]) -> np.ndarray:
    """These points again, with each open coordinate in turn moved to each of the targets that it is not near."""
    moves = [(j, target) for j in space.coordinates.open_intercepts for target in targets]
    starts = [
        np.where(np.arange(len(point)) == j, target, point)
        for point in maxima
        for j, target in moves
        if abs(point[j] - target) > thresholds.LEAST_DISPLACEMENT
    ]
    return np.reshape(starts, (-1, maxima.shape[1]))


def corners(space: SearchSpace) -> np.ndarray:
    """Shapes with every open coordinate near an edge of the box, where the designs are thinnest."""
    sides = product((-1.0, 1.0), repeat=len(space.coordinates.open_intercepts))
    return _with_shapes(space, thresholds.CORNER * np.array(list(islice(sides, thresholds.MOST_CORNERS))))


def neutral_holds(space: SearchSpace) -> list[dict[int, float]]:
    """The sub-models: one, two or all of the parameters held at their neutral values."""
    family = space.problem.model.family
    declared, neutral = list(family.declarations.values()), neutral_links(family)
    optional = [j for j in space.coordinates.open_intercepts if declared[j].neutral is not None]
    sizes = sorted({1, 2, len(optional)} - {0})
    return [{j: neutral[j] for j in subset} for size in sizes for subset in combinations(optional, size)]


def grid_holds(space: SearchSpace) -> list[dict[int, float]]:
    """Each generator parameter held at values further and further from 1, and all of them held there."""
    family = space.problem.model.family
    covered = space.coordinates.open_intercepts
    outer = [j for j in covered if family.parameters[j] in family._layout.generator_parameters]
    grid = [{j: side * np.log(factor)} for j in outer for factor in thresholds.HELD_FACTORS for side in (-1, 1)]
    return [dict.fromkeys(outer, 0.0), *grid] if outer else []


def held_starts(space: SearchSpace, holds: list[dict[int, float]], effort: float) -> tuple[np.ndarray, np.ndarray]:
    """A few starts under each of these holds, and which coordinates each start holds."""
    model, dimension = space.problem.model, len(space.coordinates.open_intercepts)
    pool = int(thresholds.SCREENED_WITH_HOLDS * effort)
    near, far = (_placed(space, pool // 2, design.spread) for design in (thresholds.NEAR, thresholds.FAR))
    alternating = np.stack([near, far], axis=1).reshape(-1, len(model.owners))
    starts, held = [], []
    for hold in holds:
        points, mask = alternating.copy(), ~model.free
        points[:, list(hold)], mask[list(hold)] = list(hold.values()), True
        count = int(effort * (1 + dimension - len(hold)))
        starts.append(_chosen(space, points, count - count // 3, count // 3, thresholds.NEAR.gap))
        held.append(np.tile(mask, (len(starts[-1]), 1)))
    return np.concatenate(starts), np.concatenate(held)
