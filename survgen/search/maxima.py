"""The local maxima that a search has found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survgen.search import thresholds
from survgen.search.space import Subproblem
from survgen.search.trust_region import Iterates


@dataclass
class SearchResult:
    """The maxima that are no spikes, best first, and the highest value of the objective on a spike.

    ``doubtful`` points are spikes on a subsample. More rows may show that many events support them.
    """

    maxima: Iterates
    spike: float = -np.inf
    doubtful: tuple[Iterates, ...] = ()

    @classmethod
    def of(cls, subproblem: Subproblem, sound: Iterates, spiked: Iterates) -> SearchResult:
        # A subsample's spike may be none on all the rows, so it is recorded only if there is nothing else.
        recorded = subproblem.is_whole or not len(sound)
        spike = best_value(spiked) / subproblem.merit.scale if recorded else -np.inf
        return cls(distinct(sound), spike, () if subproblem.is_whole else (spiked,))

    @property
    def best(self) -> float:
        return best_value(self.maxima)

    def including(self, other: SearchResult) -> SearchResult:
        maxima = distinct(Iterates.joined([other.maxima, self.maxima]))
        return SearchResult(maxima, max(self.spike, other.spike), self.doubtful + other.doubtful)


def best_value(iterates: Iterates) -> float:
    return float(iterates.value.max(initial=-np.inf))


def distances_between(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Euclidean, since two codings of one design are whitened to rotations of each other."""
    differences = points[:, None] - others
    return np.sqrt(np.vecdot(differences, differences))


def distinct(iterates: Iterates) -> Iterates:
    """Best first, without copies. Of equal values, the one nearest the middle of the box stands for all."""
    finite = np.isfinite(iterates.value)
    if len(iterates) <= 1 and finite.all():
        return iterates
    size = np.linalg.norm(np.where(iterates.held, 0, iterates.points), axis=1)
    tie_break = thresholds.SAME_VALUE / 100 * size
    order = np.flatnonzero(finite)[np.argsort((tie_break - iterates.value)[finite], kind="stable")]
    points, values = iterates.points[order], iterates.value[order]
    same_point = distances_between(points, points) < thresholds.SAME_POINT
    same_value = np.abs(values[:, None] - values) < thresholds.SAME_VALUE
    return iterates[order[~np.tril(same_point | same_value, -1).any(axis=1)]]


def sound_and_spiked(subproblem: Subproblem, iterates: Iterates) -> tuple[Iterates, Iterates]:
    iterates = distinct(iterates)
    spiked, space = subproblem.spikes(iterates.points), subproblem.space
    if not (space.has_one_peak or space.admits_ends):
        spiked |= iterates.stuck  # a flexible shape overflows on its way to a cliff, before the rule can see one
    return iterates[~spiked], iterates[spiked]


def first_of_each_value(values: np.ndarray, gap: float) -> np.ndarray:
    """Which values are more than ``gap`` from the earlier ones that are. The rest are ends of the same ridges."""
    first = np.zeros(len(values), dtype=bool)
    for i, value in enumerate(values):
        first[i] = not (np.abs(values[first] - value) <= gap).any()
    return first
