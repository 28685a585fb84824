"""Ascent from many starts at once, dropping those that cannot lead to a new best maximum.

Dropping an iterate that is near a better one is the rule of the clustering methods (Rinnooy Kan and Timmer 1987).
"""

from __future__ import annotations

import numpy as np

from survgen.search import thresholds
from survgen.search.maxima import SearchResult, distances_between, sound_and_spiked
from survgen.search.space import Subproblem
from survgen.search.trust_region import Iterates, resume


class _Pruner:
    """Drops iterates that have met a better one, reached a spike, or fallen hopelessly behind the ``incumbent``."""

    def __init__(self, subproblem: Subproblem, count: int, effort: float, incumbent: float) -> None:
        self.subproblem, self.effort, self.incumbent = subproblem, effort, incumbent
        self.merged, self.spiked, self.behind = np.zeros((3, count), dtype=bool)

    def __call__(self, step: int, state: Iterates, active: np.ndarray) -> np.ndarray:
        self.subproblem.space.on_step()
        if step < thresholds.STEPS_UNPRUNED or len(state) == 1:
            return active
        active = self._not_merged(state, active)
        if step % thresholds.STEPS_BETWEEN_SPIKE_CHECKS == 0:
            active = self._not_spiked(state, active)
        steps_granted = thresholds.PATIENCE * self.effort / step
        hope = steps_granted * (state.predicted_gain + thresholds.GAIN_ALLOWANCE) + state.beyond_the_box
        self.behind[active] = behind = (state.value + np.minimum(hope, thresholds.ABSURD_GAP))[active] < self.incumbent
        return active[~behind]

    def _not_merged(self, state: Iterates, active: np.ndarray) -> np.ndarray:
        distances = distances_between(state.points[active], state.points)
        near = distances < thresholds.MERGING_DISTANCE / self.effort**0.5
        better = (state.value > state.value[active, None]) & ~self.spiked
        alike = (state.held[active, None] == state.held).all(axis=2)
        self.merged[active] = merged = (near & better & alike).any(axis=1)
        return active[~merged]

    def _not_spiked(self, state: Iterates, active: np.ndarray) -> np.ndarray:
        """Only a point that would become the incumbent is tested."""
        ahead = np.flatnonzero((state.value > self.incumbent) & ~self.spiked)
        if len(ahead):
            self.spiked[ahead] = self.subproblem.spikes(state.points[ahead])
            self.incumbent = np.max(state.value[ahead], where=~self.spiked[ahead], initial=self.incumbent)
        return active[~self.spiked[active]]


def pruned_ascent(
    subproblem: Subproblem, starts: Iterates, effort: float, tolerance: float, to_beat: float = -np.inf
) -> SearchResult:
    """The maxima above these starts, which were evaluated on this subproblem.

    If the incumbent ends in a spike, those that were dropped behind it go on.
    """
    all_sound, all_spiked, steps = [], [], int(thresholds.STEPS * effort**0.5)
    for _ in range(1 + thresholds.RESUMPTIONS):
        prune = _Pruner(subproblem, len(starts), effort, to_beat)
        ended = resume(subproblem.merit, starts, tolerance, steps, prune=prune)
        sound, spiked = sound_and_spiked(subproblem, ended[~prune.behind & ~prune.merged])
        all_sound.append(sound)
        all_spiked.append(spiked)
        to_beat = np.max(sound.value, where=sound.settled, initial=to_beat)
        if to_beat > prune.incumbent - thresholds.FALSE_LEAD or not prune.behind.any():
            break
        starts = ended[prune.behind]
    return SearchResult.of(subproblem, Iterates.joined(all_sound), Iterates.joined(all_spiked))
