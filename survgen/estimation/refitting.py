"""Fitting one model to many samples. Where it can be, the climb is one array pass for them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survgen.estimation.ascent import ascend
from survgen.estimation.climbing import Found, refined
from survgen.estimation.errors import NoEstimateError
from survgen.estimation.fit import Fit, check_problem, concluded
from survgen.estimation.objective import RowSum
from survgen.estimation.problem import Problem, Terrain
from survgen.estimation.sample import Sample
from survgen.estimation.search import search


def batch_size(rows: int) -> int:
    """How many samples are fitted together. It must not depend on the number of workers, or results would."""
    return int(np.clip(1_000_000 // rows, 1, 50))


def _climb_together(terrains: Sequence[Terrain], starts: np.ndarray) -> list[Found]:
    model, coordinates = terrains[0].problem.model, terrains[0].coordinates
    stages = [terrain.stages[-1] for terrain in terrains]
    surface = stages[0].surface_of(RowSum.stacked([stage.objective for stage in stages]))  # type: ignore[misc]
    points = np.tile(model.filled(coordinates.points(starts)), (len(stages), 1))
    which = np.repeat(np.arange(len(stages)), len(starts))
    limit = np.maximum(coordinates.limit, np.abs(points))
    climbers = ascend(surface, points, limit, ~model.free, which=which, tolerance=1e-14, most_steps=80)
    return [
        refined(stage, climbers[which == i].scaled(stage.surface.scale / surface.scale))
        for i, stage in enumerate(stages)
    ]


def refit(
    problem: Problem, samples: Sequence[Sample], starts: np.ndarray | None, effort: float, rescue: bool = False
) -> list[Fit | NoEstimateError]:
    """A fit of each sample, or the reason that there is none.

    With no ``effort`` only the ``starts`` are climbed from; ``rescue`` then searches where they lead nowhere.
    """
    results: dict[int, Fit | NoEstimateError] = {}
    terrains: dict[int, Terrain] = {}
    for i, sample in enumerate(samples):
        try:
            check_problem(each := replace(problem, sample=sample))
            terrains[i] = Terrain(each, like=None if effort else next(iter(terrains.values()), None))
        except NoEstimateError as error:
            results[i] = error
    if terrains and starts is not None and not (effort or problem.model.slopes or problem.method == "moments"):
        outcomes = _climb_together(list(terrains.values()), starts)
    else:
        outcomes = [search(terrain, effort, starts) for terrain in terrains.values()]
    for (i, terrain), outcome in zip(terrains.items(), outcomes, strict=True):
        try:
            results[i] = concluded(terrain, search(terrain, 1.0) if rescue and not len(outcome.summits) else outcome)
        except NoEstimateError as error:
            results[i] = error
    return [results[i] for i in range(len(samples))]
