"""Fitting one model to many samples. Where it can be, the ascent is one array pass for them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survgen.errors import NoEstimateError
from survgen.likelihood.objective import RowSum
from survgen.likelihood.problem import Problem
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.fit import Fit, check_problem, concluded
from survgen.search.maxima import SearchResult
from survgen.search.promotion import refined
from survgen.search.space import SearchSpace
from survgen.search.strategy import search
from survgen.search.trust_region import ascend


def batch_size(rows: int) -> int:
    """How many samples are fitted together. It must not depend on the number of workers, or results would."""
    return int(np.clip(1_000_000 // rows, 1, 50))


def _ascend_together(spaces: Sequence[SearchSpace], starts: np.ndarray) -> list[SearchResult]:
    model, coordinates = spaces[0].problem.model, spaces[0].coordinates
    subproblems = [space.subproblems[-1] for space in spaces]
    merit = subproblems[0].merit_of(RowSum.stacked([subproblem.objective for subproblem in subproblems]))  # type: ignore[misc]
    points = np.tile(model.filled(coordinates.points(starts)), (len(subproblems), 1))
    which = np.repeat(np.arange(len(subproblems)), len(starts))
    limit = np.maximum(coordinates.limit, np.abs(points))
    iterates = ascend(
        merit,
        points,
        limit,
        ~model.free,
        which=which,
        tolerance=thresholds.EXACT,
        most_steps=thresholds.REFITTING_STEPS,
    )
    walled, results = coordinates.past_wall(coordinates.coefficients(iterates.points)) != 0, []
    for i, subproblem in enumerate(subproblems):
        own = iterates[which == i].scaled(subproblem.merit.scale / merit.scale)
        # The wall is the one part of a merit function that does not scale.
        results.append(refined(subproblem, own.evaluated(subproblem.merit) if walled[which == i].any() else own))
    return results


def refit(
    problem: Problem, samples: Sequence[Sample], starts: np.ndarray | None, effort: float, rescue: bool = False
) -> list[Fit | NoEstimateError]:
    """A fit of each sample, or the reason that there is none.

    With no ``effort`` the ``starts`` are the only ones; ``rescue`` then searches where they lead nowhere.
    """
    results: dict[int, Fit | NoEstimateError] = {}
    spaces: dict[int, SearchSpace] = {}
    for i, sample in enumerate(samples):
        try:
            check_problem(each := replace(problem, sample=sample))
            spaces[i] = SearchSpace(each, like=None if effort else next(iter(spaces.values()), None))
        except NoEstimateError as error:
            results[i] = error
    stackable = not (problem.model.slopes or problem.shares_frailty or problem.method == "moments")
    if spaces and starts is not None and stackable and not effort:
        outcomes = _ascend_together(list(spaces.values()), starts)
    else:
        outcomes = [search(space, effort, starts) for space in spaces.values()]
    for (i, space), outcome in zip(spaces.items(), outcomes, strict=True):
        try:
            results[i] = concluded(space, search(space, 1.0) if rescue and not len(outcome.maxima) else outcome)
        except NoEstimateError as error:
            results[i] = error
    return [results[i] for i in range(len(samples))]
