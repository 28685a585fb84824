"""What is to be estimated, and the surfaces on which it is searched for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survgen.estimation.coordinates import Coordinates
from survgen.estimation.estimators import objective_for
from survgen.estimation.model import Model
from survgen.estimation.objective import Objective
from survgen.estimation.penalties import Penalty, Ridged
from survgen.estimation.pilot import Pilot, run_pilot
from survgen.estimation.sample import Sample
from survgen.estimation.spikes import SpikeRule
from survgen.estimation.surface import Surface
from survgen.estimation.thinning import Thinner

_GROWTH = 8


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    sample: Sample
    method: str = "mle"
    penalty: Penalty | None = None
    robust: bool = False


class Stage:
    """The problem on some of its rows, or on all."""

    def __init__(self, terrain: Terrain, sample: Sample) -> None:
        self.terrain, self.sample = terrain, sample
        self.is_whole = sample is terrain.thinner.whole
        self.objective = objective_for(terrain.problem.method, terrain.problem.model, sample)
        self.surface = self.surface_of(self.objective)

    def surface_of(self, objective: Objective) -> Surface:
        problem, coordinates = self.terrain.problem, self.terrain.coordinates
        model, scale = problem.model, 1 / self.sample.event_weight
        penalty = problem.penalty or Penalty.of(model, 0.0)
        ridge = penalty.ridge.copy()
        if not self.is_whole:  # a rare level may have no events among so few rows
            ridge[model.n_parameters :] += 1e-2 / scale / coordinates.unit[model.n_parameters :] ** 2
        return Surface(
            Ridged(objective, model, ridge) if ridge.any() else objective,
            coordinates,
            scale,
            stiffness=Surface.stiffness * max(1.0, len(self.sample) / 100),
            lasso=penalty.lasso * coordinates.unit * scale if penalty.lasso.any() else None,
        )

    @cached_property
    def _spike_rule(self) -> SpikeRule:
        terrain = self.terrain
        # A bare location and scale can only shrink as a whole, which a few rows show as well as all.
        rigid = not len(terrain.coordinates.open_intercepts)
        return SpikeRule(terrain.problem.model, terrain.stages[0].sample if rigid else self.sample, terrain.pilot)

    def spikes(self, points: np.ndarray, leeway: float = 1.0) -> np.ndarray:
        """Which of these points, in search coordinates, are spikes; with less ``leeway``, or are nearing one."""
        return self._spike_rule(self.terrain.coordinates.coefficients(points), self.terrain.admits_ends, leeway)


class Terrain:
    """A problem made ready for the search. A large sample is climbed in stages, each on more of its rows."""

    def __init__(self, problem: Problem, like: Terrain | None = None) -> None:
        """``like`` is the terrain of a similar sample or of a larger model, whose preparations serve again."""
        self.problem = problem
        # Set by a search that finds no other maximum than a distribution which stops at an extreme event.
        self.admits_ends = False
        model = problem.model
        same_rows = like is not None and like.problem.sample is problem.sample
        self.thinner: Thinner = like.thinner if like is not None and same_rows else Thinner(problem.sample)
        size = max(600, 40 * len(model.owners)) if model.slopes else 200
        self._samples = [self.thinner.thinned(size)]
        while self._samples[-1] is not self.thinner.whole:
            size *= _GROWTH
            self._samples.append(
                self.thinner.thinned(size) if 4 * size < len(self.thinner.whole) else self.thinner.whole
            )
        self.pilot: Pilot = like.pilot if like is not None else run_pilot(model, self._samples[0])
        same_model = like is not None and like.problem.model is model
        self.coordinates: Coordinates = (
            like.coordinates if like and same_model else Coordinates(model, self.pilot.frame)
        )

    @cached_property
    def stages(self) -> list[Stage]:
        return [Stage(self, sample) for sample in self._samples]
