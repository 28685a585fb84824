"""The climb from many starts to the maxima that are no spikes.

Many starts climb together, on a thinned sample if it is large, and losers are dropped on the way. The best few
go on to all the rows, and past the edge of the first box for as long as that pays.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from survgen.estimation.ascent import Climbers, ascend
from survgen.estimation.coordinates import FIRST_BOX
from survgen.estimation.problem import Stage, Terrain

_ROUGH = 1e-4
_PATIENCE = 40
_MANY_ROWS = 20_000
# A point is nearing a spike at this share of a spike's excess.
_NEARING = 0.25
# Each wider box, and the gain a unit of a link-scale parameter that makes it worth entering.
_WIDER_BOXES = {16.0: 2e-3, 40.0: 2e-3, 200.0: 0.05}


@dataclass
class Found:
    """The maxima that are no spikes, best first, and the highest value met on a spike.

    ``suspects`` are the best spikes of a thinned sample. More rows may show them to be real features.
    """

    summits: Climbers
    spike: float = -np.inf
    suspects: Climbers | None = None

    @property
    def best(self) -> float:
        return float(np.max(self.summits.value, initial=-np.inf))

    def including(self, other: Found) -> Found:
        return Found(_distinct(Climbers.joined([other.summits, self.summits])), max(self.spike, other.spike))


def _gaps(a: Climbers, b: Climbers) -> np.ndarray:
    return np.abs(a.points[:, None] - b.points[None]).max(axis=2)


def _distinct(climbers: Climbers) -> Climbers:
    """Best first, without copies. Of equal values, the one nearest the middle of the box stands for all."""
    climbers = climbers[np.isfinite(climbers.value)]
    size = np.abs(np.where(climbers.held, 0, climbers.points)).sum(axis=1)
    ranked = climbers[np.argsort(1e-9 * size - climbers.value, kind="stable")]
    copies = (_gaps(ranked, ranked) < 0.05) | (np.abs(ranked.value[:, None] - ranked.value) < 1e-7)
    return ranked[~np.tril(copies, -1).any(axis=1)]


class _Culler:
    """Drops climbers that have met a better one, reached a spike, or fallen hopelessly behind."""

    def __init__(self, stage: Stage, count: int, effort: float, leader: float = -np.inf) -> None:
        self.stage, self.effort = stage, effort
        self.merged, self.spiked, self.behind = np.zeros((3, count), dtype=bool)
        self.leader = leader

    def __call__(self, step: int, state: Climbers, active: np.ndarray) -> np.ndarray:
        if step < 3 or len(state) == 1:
            return active
        value, points = state.value, state.points
        near = np.abs(points[active, None] - points).max(axis=2) < 0.3 / self.effort**0.5
        alike = (state.held[active, None] == state.held).all(axis=2)
        self.merged[active] = (near & alike & (value > value[active, None]) & ~self.spiked).any(axis=1)
        active = active[~self.merged[active]]
        if step % 4 == 0:
            ahead = np.flatnonzero((value > self.leader) & ~self.spiked)
            if len(ahead):
                self.spiked[ahead] = self.stage.spikes(points[ahead])
                self.leader = max(self.leader, np.max(value[ahead], where=~self.spiked[ahead], initial=-np.inf))
            active = active[~self.spiked[active]]
        patience = _PATIENCE * self.effort / step
        self.behind[active] = value[active] + patience * (state.promise[active] + 0.5) < self.leader
        return active[~self.behind[active]]


def _sound_and_spiked(stage: Stage, climbers: Climbers) -> tuple[Climbers, Climbers]:
    climbers = _distinct(climbers)
    spiked = stage.spikes(climbers.points)
    return climbers[~spiked], climbers[spiked]


def _found(stage: Stage, sound: Climbers, spiked: Climbers) -> Found:
    if stage.is_whole:
        return Found(sound, np.max(spiked.value, initial=-np.inf) / stage.surface.scale)
    spiked = _distinct(spiked)
    return Found(sound, suspects=spiked[spiked.value > np.max(sound.value, initial=-np.inf)][:2])


def _widened(stage: Stage, climbers: Climbers) -> Climbers:
    """Follow ridges past the edge while they still rise. One that nears a spike stays where it was."""
    k = stage.terrain.problem.model.n_parameters
    for inner, box in pairwise((FIRST_BOX, *_WIDER_BOXES)):
        threshold = _WIDER_BOXES[box] * min(stage.surface.scale, 1)
        outward = climbers.gradient * np.sign(climbers.points) * climbers.on_edge * (climbers.limit <= inner)
        outward[:, k:] = 0
        hope = climbers.value + outward.clip(0).sum(axis=1) * 2 * inner
        rows = np.flatnonzero((outward > threshold).any(axis=1) & (hope > np.max(climbers.value, initial=-np.inf)))[:4]
        if not len(rows):
            break
        # Other parameters may have to travel with the one that leads.
        leading = (outward[rows] > threshold) | ((np.arange(outward.shape[1]) < k) & ~climbers.on_edge[rows])
        limit = np.where(leading, np.maximum(climbers.limit[rows], box), climbers.limit[rows])
        further = ascend(
            stage.surface, climbers.points[rows], limit, climbers.held[rows], tolerance=1e-7, most_steps=60
        )
        sound = ~stage.spikes(further.points, _NEARING) & (further.value >= climbers.value[rows])
        climbers = _distinct(
            Climbers.joined([climbers[np.setdiff1d(np.arange(len(climbers)), rows[sound])], further[sound]])
        )
    return climbers


def refined(stage: Stage, climbers: Climbers) -> Found:
    """What is found from climbers that have already finished on this stage."""
    sound, spiked = _sound_and_spiked(stage, climbers)
    return _found(stage, _widened(stage, sound), spiked)


def _race(stage: Stage, entrants: Climbers, effort: float, tolerance: float, to_beat: float = -np.inf) -> Found:
    """Climb from these points. If the leader ends in a spike, those that were dropped behind it run again."""
    finished, set_aside, steps = [], [], int(70 * effort**0.5)
    for _ in range(4):
        cull = _Culler(stage, len(entrants), effort, to_beat)
        ended = ascend(
            stage.surface,
            entrants.points,
            entrants.limit,
            entrants.held,
            tolerance=tolerance,
            most_steps=steps,
            cull=cull,
        )
        sound, spiked = _sound_and_spiked(stage, ended[~cull.behind & ~cull.merged])
        set_aside.append(spiked)
        finished.append(sound)
        to_beat = np.max(sound.value, where=sound.settled, initial=to_beat)
        if to_beat > cull.leader - 0.1 or not cull.behind.any():
            break
        entrants = ended[cull.behind]
    return _found(stage, _distinct(Climbers.joined(finished)), Climbers.joined(set_aside))


def _worthy(stage: Stage, waiting: Climbers, suspects: int, effort: float) -> np.ndarray:
    """Which of the last stage's results to follow on this one. Its suspects come first."""
    rows = len(stage.sample)
    if rows < _MANY_ROWS:
        # One on an edge may yet make up any gap.
        worthy = (waiting.value >= np.max(waiting.value[suspects:], initial=-np.inf) - 8) | waiting.on_edge.any(axis=1)
        return worthy & (np.cumsum(worthy) <= suspects + int(effort * (6 if rows < 2_000 else 4)))
    # Each ascent is now dear, and fewer rows may have ranked close rivals wrongly. One look at each is cheap.
    values, looked_at = np.zeros(len(waiting)), suspects + int(4 * effort)
    if len(waiting) > 1:
        values[:looked_at], values[looked_at:] = stage.surface.value(waiting.points[:looked_at]), -np.inf
    return np.isin(np.arange(len(values)), np.argsort(-values, kind="stable")[: int(effort)])


def _final(stage: Stage, found: Found, effort: float) -> Found:
    """Finish the best few on this stage; and the next few, if the best turn out to be spikes."""
    suspects = found.summits[:0] if found.suspects is None else found.suspects
    waiting, result = Climbers.joined([suspects, found.summits]), Found(found.summits[:0], found.spike)
    is_suspect = np.arange(len(waiting)) < len(suspects)
    while len(waiting) and not len(result.summits):
        worthy = _worthy(stage, waiting, int(is_suspect.sum()), effort)
        raced = _race(stage, waiting[worthy], 2 * effort, 1e-8 if stage.is_whole else _ROUGH)
        result = Found(raced.summits, max(result.spike, raced.spike), result.suspects or raced.suspects)
        waiting, is_suspect = waiting[~worthy], is_suspect[~worthy]
    return result


def _finished(stage: Stage, found: Found) -> Found:
    """Give the leader the many more steps that a narrow, curved valley needs. A fixed scale makes such valleys."""
    leader = found.summits[:1]
    if not len(leader) or leader.settled[0] or len(stage.sample) > _MANY_ROWS:
        return found
    ended = ascend(stage.surface, leader.points, leader.limit, leader.held, tolerance=1e-8, most_steps=600)
    return Found(found.summits[1:], found.spike).including(refined(stage, ended))


def climb(
    terrain: Terrain, points: np.ndarray, effort: float, held: np.ndarray | None = None, to_beat: float = -np.inf
) -> Found:
    """From these starts, in search coordinates, to the maxima above them. Those far below ``to_beat`` are dropped."""
    first, held = terrain.stages[0], ~terrain.problem.model.free if held is None else held
    to_beat = to_beat if first.is_whole else -np.inf
    limit = np.maximum(terrain.coordinates.limit, np.abs(points))
    found = _race(first, Climbers.at(points, limit, held), effort, _ROUGH, to_beat)
    # A climber that ends far below the first start got lost among absurd values, and has found nothing.
    floor = first.surface.value(points[:1])[0] - 50
    found.summits = found.summits[found.summits.value >= max(to_beat - 0.5, floor)]
    for stage in terrain.stages:
        if stage.is_whole or stage is not first:
            found = _final(stage, found, effort)
        found.summits = _widened(stage, found.summits)
    return _finished(terrain.stages[-1], found)
