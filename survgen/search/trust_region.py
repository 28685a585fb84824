"""Newton's method in a trust region, for many starting points at once, inside a box.

The step is Newton's along each eigenvector of the Hessian, with the curvature's absolute value (Greenstadt 1967), and
coordinates that press on a bound are left out of it (Bertsekas 1982). A lasso keeps each step in one orthant (Andrew
and Gao 2007).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survgen.search import thresholds
from survgen.search.merit import MeritFunction


@dataclass
class Iterates:
    """Points on their way up, one a row. ``held`` coordinates do not move; the others stay within ``±limit``."""

    points: np.ndarray
    limit: np.ndarray
    held: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    predicted_gain: np.ndarray  # the gain that the next step predicts
    settled: np.ndarray
    stuck: np.ndarray  # settled on a steep slope, because no point further up can be computed

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> Iterates:
        return Iterates(*[values[rows] for values in vars(self).values()])

    @classmethod
    def at(cls, points: np.ndarray, limit: np.ndarray, held: np.ndarray) -> Iterates:
        """Not yet evaluated."""
        count, size = points.shape
        limit, held = np.full(points.shape, limit, dtype=float), np.full(points.shape, held)
        points = np.where(held, points, np.clip(points, -limit, limit))
        unknown = np.full(count, -np.inf), np.zeros((count, size)), np.zeros((count, size, size))
        return cls(points, limit, held, *unknown, np.full(count, np.inf), *np.zeros((2, count), dtype=bool))

    @classmethod
    def joined(cls, groups: Sequence[Iterates]) -> Iterates:
        return cls(*map(np.concatenate, zip(*[vars(group).values() for group in groups], strict=True)))

    def evaluated(self, merit: MeritFunction, which: np.ndarray | None = None) -> Iterates:
        """The same points on this merit function."""
        value, gradient, hessian = merit.derivatives(self.points, which)
        return replace(self, value=value, gradient=gradient, hessian=hessian)

    def scaled(self, factor: float) -> Iterates:
        """The same points on a merit function that is this multiple of theirs."""
        return replace(
            self, **{n: factor * getattr(self, n) for n in ("value", "gradient", "hessian", "predicted_gain")}
        )

    @property
    def on_edge(self) -> np.ndarray:
        return (np.abs(self.points) >= self.limit) & ~self.held

    @property
    def outward_slope(self) -> np.ndarray:
        """How steeply the objective rises through each bound that a point is on."""
        return np.maximum(self.gradient * np.sign(self.points), 0) * self.on_edge

    @property
    def beyond_the_box(self) -> np.ndarray:
        """The gain that may lie past those bounds, if the slope holds for twice as far again."""
        return 2 * np.vecdot(self.outward_slope, self.limit)


Prune = Callable[[int, Iterates, np.ndarray], np.ndarray]


def _newton_steps(gradient: np.ndarray, hessian: np.ndarray, moving: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Newton's step along each principal direction, uphill whatever the curvature's sign, and cut to the radius."""
    curvature = np.where(moving[:, :, None] & moving[:, None, :], -hessian, np.eye(moving.shape[1]))
    sizes, directions = np.linalg.eigh(curvature)
    slopes = ((gradient * moving)[:, None, :] @ directions)[:, 0]
    lengths = np.abs(slopes) / (np.abs(sizes) + thresholds.ROUNDING / 2 * np.maximum(sizes[:, -1:], 1))
    lengths = np.where(sizes < -thresholds.SADDLE_CURVATURE, np.maximum(lengths, thresholds.SADDLE_STEP), lengths)
    lengths = np.copysign(np.minimum(lengths, radius[:, None]), slopes)
    return (directions @ lengths[:, :, None])[:, :, 0] * moving


def proposals(now: Iterates, radius: np.ndarray, lasso: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The next points, the gains that they predict, and whether an edge of the box cut the step short."""
    points, gradient, low, high = now.points, now.gradient, -now.limit, now.limit
    if lasso is not None:  # inside one orthant the absolute values are linear, so each step stays in one
        side = np.where(points == 0, np.where(gradient > 0, 1, -1), np.sign(points)) * (lasso > 0)
        gradient = gradient - lasso * side
        low, high = np.where(side > 0, 0, low), np.where(side < 0, 0, high)
    at_low, at_high = points <= low, points >= high
    moving = ~(now.held | (at_low & (gradient < 0)) | (at_high & (gradient > 0)))
    steps = _newton_steps(gradient, now.hessian, moving, radius)
    while (blocked := (at_low & (steps < 0)) | (at_high & (steps > 0))).any():
        moving &= ~blocked
        steps = _newton_steps(gradient, now.hessian, moving, radius)
    edge = np.where(steps > 0, high, low)
    room = np.where(steps != 0, (edge - points) / steps, np.inf)
    share = np.minimum(room.min(axis=1, keepdims=True), 1)
    steps *= share
    gain = np.vecdot(steps, gradient + (now.hessian @ steps[:, :, None])[:, :, 0] / 2)
    return np.where(room <= share, edge, points + steps), gain, share[:, 0] < 1


def _next_radius(radius: np.ndarray, length: np.ndarray, ratio: np.ndarray, better: np.ndarray) -> np.ndarray:
    """``ratio`` is a step's gain as a share of what was predicted."""
    grown = np.where(ratio > thresholds.GOOD_STEP, np.maximum(radius, 2 * length), radius)
    return np.where(ratio > thresholds.POOR_STEP, grown, length / np.where(better, 2, 4))


def ascend(
    merit: MeritFunction,
    points: np.ndarray,
    limit: np.ndarray,
    held: np.ndarray,
    *,
    tolerance: float = thresholds.TIGHT,
    most_steps: int = 100,
    which: np.ndarray | None = None,
    prune: Prune | None = None,
) -> Iterates:
    """Ascend until the predicted gain is below ``tolerance``, and return every point as it ended.

    ``prune(step, iterates, active)`` returns the active rows that are worth going on with.
    """
    starts = Iterates.at(points, limit, held).evaluated(merit, which)
    return resume(merit, starts, tolerance, most_steps, which=which, prune=prune)


def resume(
    merit: MeritFunction,
    starts: Iterates,
    tolerance: float,
    most_steps: int,
    *,
    which: np.ndarray | None = None,
    prune: Prune | None = None,
) -> Iterates:
    """``ascend``, from iterates that were evaluated on this merit function."""
    count = len(starts)
    state = starts[np.arange(count)]  # a copy, which is changed in place
    state.settled[:] = state.stuck[:] = False
    points, value = state.points, state.value
    radius, overflowed = np.ones(count), np.zeros(count, dtype=bool)
    active = np.flatnonzero(np.isfinite(value))
    with np.errstate(all="ignore"):
        for step in range(most_steps + 1):
            if prune is not None and step and len(active):
                active = prune(step, state, active)
            if not len(active):
                break
            reach = radius[active]
            trial, gain, cut = proposals(state if len(active) == count else state[active], reach, merit.lasso)
            state.predicted_gain[active] = gain
            small = gain < tolerance + thresholds.ROUNDING * np.abs(value[active])
            # A small radius may yet grow, unless overflow is what keeps it small.
            final = (reach > thresholds.SMALL_RADIUS) | (gain < thresholds.TIGHT) | overflowed[active]
            done = (small & ~cut & final) | (reach < thresholds.NO_RADIUS)
            if done.any():
                state.settled[active] = done
                state.stuck[active] = done & overflowed[active] & (gain > thresholds.STEEP * reach)
                active, trial, gain, cut, reach = (each[~done] for each in (active, trial, gain, cut, reach))
            if step == most_steps or not len(active):
                break

            reached, gradient, hessian = merit.derivatives(trial, None if which is None else which[active])
            rise, move = reached - value[active], trial - points[active]
            length = np.minimum(np.sqrt(np.vecdot(move, move)), reach)
            better = (rise > 0) | (cut & (gain < thresholds.SLIVER) & (rise > -thresholds.SLIVER))
            # Reaching a bound says nothing against the radius.
            ratio = np.where(cut & better, np.fmax(rise / gain, thresholds.GOOD_STEP), rise / gain)
            radius[active] = reach = _next_radius(reach, length, ratio, better)
            overflowed[active] = (overflowed[active] | (reached == -np.inf)) & (reach < thresholds.SMALL_RADIUS)
            rows = active[better]
            points[rows], value[rows] = trial[better], reached[better]
            state.gradient[rows], state.hessian[rows] = gradient[better], hessian[better]
    return state
