"""From a problem to an estimate with its covariance and diagnosis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survgen.likelihood.estimators import check_method_takes
from survgen.likelihood.model import AT_LIMIT, Model
from survgen.likelihood.problem import Problem
from survgen.likelihood.terms import Likelihood
from survgen.parallel import counting
from survgen.search import thresholds
from survgen.search.diagnosis import Diagnosis, Rival
from survgen.search.examination import Examination, examine, moving_with, near_limits, onto_limits
from survgen.search.existence import can_collapse, check_has_events, no_estimate
from survgen.search.maxima import SearchResult, first_of_each_value
from survgen.search.notes import notes_on
from survgen.search.space import SearchSpace, Subproblem
from survgen.search.strategy import search
from survgen.search.trust_region import Iterates, resume


@dataclass(frozen=True)
class Fit:
    """``root`` times its transpose is the covariance of ``coefficients``, with any ridge held where it is.

    As a root it keeps its digits on a ridge, where the covariance's own entries cancel.
    """

    model: Model
    coefficients: np.ndarray
    root: np.ndarray
    withheld: np.ndarray
    log_likelihood: float
    diagnosis: Diagnosis
    curvature_root: np.ndarray  # the same from the curvature alone, where ``root`` is a sandwich
    rivals: Sequence[np.ndarray] = ()

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.model.free.sum())


def natural_value(model: Model, position: Any, coefficient: float) -> float:
    """An intercept as its parameter's value; a slope as it is."""
    if position >= model.n_parameters:
        return float(coefficient)
    if abs(coefficient) >= AT_LIMIT and model.family.declarations[model.label(position)].link != "identity":
        coefficient = np.copysign(np.inf, coefficient)
    with np.errstate(over="ignore"):
        return float(model.family.declarations[model.label(position)].from_link(coefficient))


def natural_values(model: Model, coefficients: np.ndarray) -> dict[str, float]:
    """Every parameter, at the covariates' means."""
    return {name: natural_value(model, j, coefficients[j]) for j, name in enumerate(model.family.parameters)}


def _rivals(subproblem: Subproblem, maxima: Iterates) -> list[np.ndarray]:
    """The coefficients of the other maxima."""
    model, gap = subproblem.space.problem.model, thresholds.DISTINCT_RIVAL * min(subproblem.merit.scale, 1)
    rows = np.r_[0, np.flatnonzero(maxima.settled & (maxima.held == ~model.free).all(axis=1))]
    kept = rows[first_of_each_value(maxima.value[rows], gap)]
    points = maxima.points[kept[1 : 1 + thresholds.MOST_RIVALS]]
    return list(subproblem.space.coordinates.coefficients(points)) if len(points) else []


def _covariance_root(subproblem: Subproblem, root: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    problem = subproblem.space.problem
    if problem.method == "mle" and not problem.robust:
        return root
    # A sandwich needs the rows as they were given, since merging them would square their weights.
    objective = Likelihood(problem.model, problem.sample) if problem.method == "mle" else subproblem.objective
    return root @ np.transpose(np.linalg.qr(objective.gradient_noise(coefficients) @ root, mode="r"))


def _polished(space: SearchSpace, outcome: SearchResult) -> SearchResult:
    """With the best maximum found to full precision."""
    subproblem, rough = space.subproblems[-1], outcome.maxima[:1]
    if not len(rough):
        raise no_estimate(space, outcome.spike > -np.inf)
    if rough.predicted_gain[0] <= thresholds.EXACT + thresholds.ROUNDING * abs(rough.value[0]):
        return outcome
    best = resume(subproblem.merit, rough, thresholds.EXACT, thresholds.POLISHING_STEPS)
    # The last digits of a plateau can lead off its edge, and up a spike.
    if best.value[0] > rough.value[0] + thresholds.NO_GAIN and subproblem.spikes(best.points)[0]:
        return SearchResult(outcome.maxima, max(outcome.spike, best.value[0] / subproblem.merit.scale))
    return SearchResult(Iterates.joined([best, outcome.maxima[1:]]), outcome.spike)


def _check_not_collapsing(space: SearchSpace, found: Examination, saw_spike: bool) -> None:
    top = found.top
    # The second pivot is the log of the fit's width, as a share of the data's.
    shrinking = any(j in found.running and top.points[0, j] < thresholds.SHRUNK for j in space.coordinates.pivots[1:])
    still_rising = saw_spike or np.abs(top.gradient[~top.held]).sum() > thresholds.REACHED
    if shrinking or (still_rising and can_collapse(space)):
        raise no_estimate(space, True)


def _slope_left(subproblem: Subproblem, found: Examination) -> np.ndarray:
    """The gradient in the open coordinates, less what a lasso accounts for."""
    slope, lasso, point = found.top.gradient[0], subproblem.merit.lasso, found.top.points[0]
    if lasso is not None:
        slope = slope - np.where(point == 0, np.clip(slope, -lasso, lasso), lasso * np.sign(point))
    return slope[found.open]


def _log_likelihoods(subproblem: Subproblem, found: Examination, coefficients: np.ndarray) -> list[float]:
    """Of the estimate, and then of its rivals."""
    problem = subproblem.space.problem
    if problem.method != "mle":
        return Likelihood(problem.model, subproblem.sample).value(coefficients).tolist()
    if len(coefficients) == 1 and not (problem.penalty or found.running):  # spares a pass over the rows
        return [float(found.top.value[0] / subproblem.merit.scale)]
    return subproblem.objective.value(coefficients).tolist()


def concluded(space: SearchSpace, outcome: SearchResult) -> Fit:
    """The fit at the best of the maxima found."""
    model, subproblem, outcome = space.problem.model, space.subproblems[-1], _polished(space, outcome)
    found = near_limits(subproblem, examine(subproblem, outcome.maxima[:1]))
    _check_not_collapsing(space, found, outcome.spike > -np.inf)
    top, scale = found.top, subproblem.merit.scale

    expanded, jacobians, _ = space.coordinates.expansion(top.points)
    coefficients, jacobian = model.filled(expanded[0]), jacobians[0]
    limits: dict[int, float] = {}
    for j, side in found.running.items():
        sides = side * moving_with(space, found, jacobian, j)
        limits |= {int(i): natural_value(model, i, sides[i] * np.inf) for i in np.flatnonzero(sides) if i not in limits}
    flat = [np.flatnonzero(moving_with(space, found, jacobian, j)).tolist() for j in found.flat]
    restrained = np.flatnonzero(top.held[0] & model.free).tolist()
    withheld = np.isin(np.arange(len(coefficients)), [*limits, *restrained, *(i for group in flat for i in group)])

    (sizes, directions), slope = found.curvature(), _slope_left(subproblem, found)
    stalled = bool(np.sum((slope @ directions) ** 2 / sizes) > thresholds.STALLED)
    curvature_root = jacobian[:, found.open] @ directions * np.sqrt(scale / sizes)
    root = _covariance_root(subproblem, curvature_root, coefficients)

    coefficients = onto_limits(subproblem, found, coefficients)
    rivals = _rivals(subproblem, Iterates.joined([top, outcome.maxima[1:]]))
    log_likelihood, *rival_values = _log_likelihoods(subproblem, found, np.array([coefficients, *rivals]))
    diagnosis = Diagnosis(
        status="boundary" if found.running or restrained or stalled else "unidentified" if flat else "regular",
        limits={model.label(i): end for i, end in sorted(limits.items())},
        flat=[[model.label(i) for i in group] for group in flat],
        redundant={model.label(i): natural_value(model, i, value) for i, value in model.redundant},
        restrained={model.label(i): natural_value(model, i, coefficients[i]) for i in restrained},
        rivals=[Rival(value, natural_values(model, point)) for value, point in zip(rival_values, rivals, strict=True)],
        spike=bool(outcome.spike > top.value[0] / scale + thresholds.REACHED),
        gradient=float(np.max(np.abs(slope), initial=0) / scale),
        curvature=float(np.min(sizes, initial=np.inf) / scale),
        notes=notes_on(space, found, coefficients, limits, stalled),
    )
    return Fit(model, coefficients, root, withheld, log_likelihood, diagnosis, curvature_root, rivals)


def check_problem(problem: Problem) -> None:
    if problem.method != "mle":
        check_method_takes(problem.method, problem.model, problem.sample.take(problem.sample.weight > 0))
    if problem.model.free.any():
        check_has_events(problem.sample)


def estimate(problem: Problem, effort: float = 1.0, starts: np.ndarray | None = None) -> Fit:
    """Search, examine and diagnose. ``starts`` are further coefficient vectors to start from."""
    check_problem(problem)
    space = SearchSpace(problem)
    with counting("searching", delay=thresholds.SECONDS_UNSEEN) as on_step:
        space.on_step = on_step
        fit = concluded(space, search(space, effort, starts))
    del space.subproblems  # they point back at the space, so their arrays would wait for the cycle collector
    return fit
