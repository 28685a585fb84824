"""The least and greatest values of many landmarks, among the points whose deviance is within a cut.

Each is found by the constrained Newton steps of Venzon and Moolgavkar (1988), damped as by Levenberg and Marquardt.
All climb together, and each starts again from any better point that another has found.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from survgen.inference.intervals.deviance import Deviance
from survgen.inference.intervals.landmarks import Landmarks
from survgen.parallel import counting, with_progress
from survgen.search.starts import starting_points
from survgen.search.trust_region import Iterates, ascend

# A point counts as inside up to this multiple of the cut, and a step may overshoot to this one.
_INSIDE, _OVERSHOOT = 1.004, 2.0
# A climb ends when a step promises less than this share of the cut.
_TOLERANCE = 2e-4
# Points are shared after each round of this many steps. Explorers stop after a few rounds.
_STEPS, _EXPLORING_ROUNDS = 8, 2
_SCOUTING_STEPS = 8
# With more distinct rows than this, the slopes hardly move within the region, and less is searched.
VERY_MANY_ROWS = 10_000


@dataclass
class _Climbers:
    """Points with the deviance and with their own landmark, signed so that higher is better, and derivatives."""

    points: np.ndarray
    deviance: np.ndarray
    deviance_gradient: np.ndarray
    deviance_hessian: np.ndarray
    height: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray

    def __getitem__(self, rows: Any) -> _Climbers:
        return _Climbers(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Any, other: _Climbers) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    @property
    def finite(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.isfinite(self.deviance + self.height + self.gradient.sum(axis=1) + self.hessian.sum(axis=(1, 2)))


def _evaluated(deviance: Deviance, landmarks: Landmarks, sides: np.ndarray, points: np.ndarray) -> _Climbers:
    coefficients, jacobian, bends = deviance.coordinates.expansion(points)
    value, gradient, hessian = landmarks.derivatives(coefficients)
    hessian = jacobian.swapaxes(1, 2) @ hessian @ jacobian
    for direction, bend in bends:
        hessian += (gradient @ direction)[:, None, None] * bend
    gradient = (gradient[:, None, :] @ jacobian)[:, 0]
    # Far in a tail a landmark grows exponentially. Its arcsinh has the same extremes, and suits Newton's method.
    slope = 1 / np.hypot(1, value)
    hessian -= (value * slope**2)[:, None, None] * gradient[:, :, None] * gradient[:, None, :]
    slope *= sides
    own = sides * np.arcsinh(value), slope[:, None] * gradient, slope[:, None, None] * hessian
    return _Climbers(points.copy(), *deviance.derivatives(points), *own)


def _steps(
    now: _Climbers, moving: np.ndarray, multiplier: np.ndarray, damping: np.ndarray, cut: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Steps up ``multiplier * height - deviance``, with the multiplier that lands them on the cut, and their gains."""
    curvature = now.deviance_hessian - multiplier[:, None, None] * now.hessian
    both = moving[:, :, None] & moving[:, None, :]
    sizes, directions = np.linalg.eigh(np.where(both, np.nan_to_num(curvature), np.eye(moving.shape[1])))
    whitening = directions / np.sqrt(np.abs(sizes) + damping[:, None])[:, None, :]
    rise, fall = (((slope * moving)[:, None, :] @ whitening)[:, 0] for slope in (now.gradient, now.deviance_gradient))
    room = (2 * (cut - now.deviance) + np.vecdot(fall, fall)).clip(0)
    multiplier = np.nan_to_num(np.sqrt(room / np.vecdot(rise, rise)), posinf=0.0)
    pull = multiplier[:, None] * rise - fall
    return (whitening @ pull[:, :, None])[:, :, 0] * moving, multiplier, np.vecdot(pull, pull) / 2


def _proposals(
    deviance: Deviance, now: _Climbers, multiplier: np.ndarray, damping: np.ndarray, cut: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The next points inside the search's box, their multipliers, and the gains that they promise."""
    moving, edge = np.broadcast_to(deviance.free, now.points.shape), np.abs(now.points) >= deviance.limit
    while True:
        steps, new_multiplier, gain = _steps(now, moving, multiplier, damping, cut)
        if not (blocked := edge & (steps * now.points > 0)).any():
            break
        moving = moving & ~blocked
    room = np.where(steps != 0, (deviance.limit - np.sign(steps) * now.points) / np.abs(steps), np.inf)
    share = np.minimum(room.min(axis=1, keepdims=True), 1)
    trial = np.where(room <= share, np.sign(steps) * deviance.limit, now.points + share * steps)
    return trial, new_multiplier, gain


class _Search:
    """Each climber's place, and the best point inside the cut that each has seen.

    There is a leader for each extreme. Any further climbers are explorers, which seek the same extremes in turn from
    other starts, and keep to their own ridges.
    """

    def __init__(self, deviance: Deviance, landmarks: Landmarks, cut: float, starts: np.ndarray) -> None:
        self.deviance, self.landmarks, self.cut = deviance, landmarks, cut
        count, self.leaders = len(starts), 2 * len(landmarks)
        self.goals = np.arange(count) % self.leaders
        self.best, self.record = np.tile(deviance.centre, (count, 1)), np.full(count, -np.inf)
        self.multiplier, self.damping = np.zeros(count), np.ones(count)
        self.now = self._at(np.arange(count), starts)
        self.active = self.now.finite

    def _at(self, rows: np.ndarray, points: np.ndarray) -> _Climbers:
        upward, which = np.divmod(self.goals[rows], len(self.landmarks))
        return _evaluated(self.deviance, self.landmarks[which], 2.0 * upward - 1, points)

    def share(self, others: np.ndarray) -> None:
        """Move each leader to the best of these points, which are inside the cut, if that beats its own."""
        heights = self.landmarks.heights(self.deviance.coefficients(others))
        top, choice = heights.max(axis=1), heights.argmax(axis=1)
        rows = np.flatnonzero(top > self.record[: self.leaders])
        self.best[rows], self.record[rows] = others[choice[rows]], top[rows]
        rows = rows[np.isfinite(top[rows]) & ~(top[rows] < self.now.height[rows] + 1e-3)]
        if len(rows):
            self.now[rows] = moved = self._at(rows, self.best[rows])
            self.multiplier[rows], self.damping[rows], self.active[rows] = 0.0, 1.0, moved.finite

    def step(self) -> None:
        rows = np.flatnonzero(self.active)
        trial, multiplier, gain = _proposals(
            self.deviance, self.now[rows], self.multiplier[rows], self.damping[rows], self.cut
        )
        inside = self.now.deviance[rows] <= _INSIDE * self.cut
        on_cut = inside & (self.now.deviance[rows] >= self.cut / _INSIDE)
        going = gain > np.where(on_cut, _TOLERANCE * self.cut, 1e-12)
        self.active[rows[~going]] = False
        if not going.any():
            return
        rows, trial, multiplier, gain = rows[going], trial[going], multiplier[going], gain[going]
        now, new = self.now[rows], self._at(rows, trial)
        ratio = (multiplier * (new.height - now.height) - (new.deviance - now.deviance)) / gain
        taken = new.finite & (ratio > -1e-6) & (new.deviance <= np.maximum(_OVERSHOOT * self.cut, now.deviance))
        taken[taken] = ~self.deviance.spikes(trial[taken])
        # More damping bites only once it is as large as the curvature along the step.
        felt = 2 * gain / np.sum((trial - now.points) ** 2, axis=1).clip(1e-300)
        damping = self.damping[rows]
        eased = np.where(ratio > 0.6, damping / 4, damping)
        self.damping[rows] = np.where(taken, eased, np.maximum(4 * damping, np.minimum(felt, 64 * damping)))
        self.now[rows[taken]], self.multiplier[rows[taken]] = new[taken], multiplier[taken]
        kept = taken & (new.deviance <= _INSIDE * self.cut) & (new.height > self.record[rows])
        self.best[rows[kept]], self.record[rows[kept]] = trial[kept], new.height[kept]


def _scouts_starts(deviance: Deviance) -> np.ndarray:
    """The search's starts. Very many rows fix the slopes and the placed quantiles far better than the pilot did."""
    starts = starting_points(deviance.space, 1.0)
    if len(deviance.subproblem.sample) > VERY_MANY_ROWS:
        slopes, pivots = slice(deviance.fit.model.n_parameters, None), deviance.coordinates.pivots
        starts[:, slopes] = deviance.centre[slopes]
        starts[:, pivots] += deviance.centre[pivots]
    return starts


def _climbed_in(deviance: Deviance, cut: float) -> np.ndarray:
    starts, merit = _scouts_starts(deviance), deviance.subproblem.merit
    with counting("likelihood intervals", _SCOUTING_STEPS) as on_step:

        def outside(_: int, state: Iterates, active: np.ndarray) -> np.ndarray:
            on_step()
            return active[deviance.of_merit(state.value[active]) > cut / 2]

        climbed = ascend(merit, starts, deviance.limit, ~deviance.free, most_steps=_SCOUTING_STEPS, prune=outside)
    return climbed.points[deviance.of_merit(climbed.value) <= cut]


def scouted(deviance: Deviance, cut: float) -> np.ndarray:
    """Points of many shapes inside the cut: the maxima, and the search's starts, each climbed until it gets in."""
    points = deviance.maxima[deviance(deviance.maxima) <= cut]
    if not deviance.space.has_one_peak:
        points = np.r_[points, _climbed_in(deviance, cut)]
    return points[~deviance.spikes(points)]


def extremes(
    deviance: Deviance, landmarks: Landmarks, cut: float, starts: np.ndarray, known: np.ndarray, rounds: int
) -> np.ndarray:
    """The points at which each landmark is least, and then those at which each is greatest.

    ``starts`` has a point for each of them, and then any for explorers. ``known`` has further points inside the cut.
    """
    with np.errstate(all="ignore"):
        search = _Search(deviance, landmarks, cut, starts)
        for turn in with_progress(range(rounds), "likelihood intervals", rounds):
            search.active[search.leaders :] &= turn < _EXPLORING_ROUNDS
            for _ in range(_STEPS):
                if search.active.any():
                    search.step()
            search.share(np.r_[known, search.best])
    return search.best[: search.leaders]
