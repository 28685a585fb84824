"""A problem made ready for the search: its coordinates, and its objective on subsamples and on all the rows."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from survgen.likelihood.effects import effect_position
from survgen.likelihood.estimators import Distance, Moments, objective_for
from survgen.likelihood.knots import is_plain_spline
from survgen.likelihood.objective import Objective
from survgen.likelihood.penalties import Penalty, Ridged
from survgen.likelihood.problem import Problem
from survgen.likelihood.structure import is_bare
from survgen.likelihood.terms import Likelihood
from survgen.samples.clusters import ClusterSubsampler
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.coordinates import Coordinates
from survgen.search.merit import MeritFunction
from survgen.search.pilot import Pilot, run_pilot
from survgen.search.spikes import SpikeRule
from survgen.search.subsampling import Subsampler
from survgen.search.whitening import Whitening


class Subproblem:
    """The problem on some of its rows, or on all."""

    def __init__(self, space: SearchSpace, sample: Sample) -> None:
        self.space, self.sample = space, sample
        self.is_whole = sample is space.subsampler.whole
        self.scale = 1 / sample.event_weight
        problem, whitening = space.problem, space.coordinates.whitening
        if whitening is None or not whitening.recodes_rows:
            self.merit = self.merit_of(self.objective)
        else:
            whitened = objective_for(problem.method, problem.model, whitening.applied_to(sample))
            self.merit = self._merit(whitened, space.coordinates.whitened, whitening.basis, None)

    @cached_property
    def objective(self) -> Likelihood | Distance | Moments:
        """In the model's own coefficients, and without any penalty."""
        return objective_for(self.space.problem.method, self.space.problem.model, self.sample)

    def penalised(self, objective: Objective, to_model: np.ndarray | None = None) -> Objective:
        """The objective less the smooth part of the problem's penalty."""
        ridge = self.space.penalty.ridge
        return Ridged(objective, self.space.problem.model, ridge, to_model) if ridge.any() else objective

    def merit_of(self, objective: Objective) -> MeritFunction:
        """The merit function of any objective in the model's own coefficients."""
        whitening = self.space.coordinates.whitening
        return self._merit(objective, self.space.coordinates, None, None if whitening is None else whitening.inverse)

    def _merit(
        self, objective: Objective, coordinates: Coordinates, to_model: np.ndarray | None, to_white: np.ndarray | None
    ) -> MeritFunction:
        """``to_model`` and ``to_white`` recode the objective's coefficients, where those are of the other kind."""
        model, penalty, scale = self.space.problem.model, self.space.penalty, self.scale
        objective = self.penalised(objective, to_model)
        if model.slopes and not self.is_whole:
            is_slope = np.arange(len(model.owners)) >= model.n_parameters
            strength = thresholds.SUBSAMPLE_RIDGE / scale / coordinates.unit**2 * is_slope
            objective = Ridged(objective, model, strength, to_white)
        return MeritFunction(
            objective,
            coordinates,
            scale,
            stiffness=thresholds.WALL_STIFFNESS * max(1.0, len(self.sample) / 100),
            lasso=penalty.lasso * coordinates.unit * scale if penalty.lasso.any() else None,
        )

    @cached_property
    def spike_rule(self) -> SpikeRule:
        space, first = self.space, self.space.subproblems[0]
        # With one peak a fit can only shrink as a whole, which a few rows show as well as all.
        if self is not first and space.has_one_peak:
            return first.spike_rule
        return SpikeRule(space.problem.model, self.sample, space.pilot)

    def spikes(self, points: np.ndarray, leeway: float = 1.0) -> np.ndarray:
        """Which of these points, in search coordinates, are spikes; with less ``leeway``, or are nearing one."""
        if not (len(points) and self.space.may_spike(points)):
            return np.zeros(len(points), dtype=bool)
        coefficients = self.space.coordinates.coefficients(points)
        spiked = self.spike_rule(coefficients, self.space.admits_ends, leeway)
        if spiked.any():
            spiked[spiked] = ~is_plain_spline(self.space.problem.model, self.sample, coefficients[spiked])
        return spiked


def _nothing() -> None:
    pass


class SearchSpace:
    """A problem made ready for the search. A large sample is fitted in subproblems, each on more of its rows."""

    def __init__(self, problem: Problem, like: SearchSpace | None = None) -> None:
        """``like`` is the space of a similar sample or of a larger model, whose preparations serve again."""
        self.problem = problem
        # Set by a search that finds no other maximum than a distribution which stops at an extreme event.
        self.admits_ends = False
        # Called at each step of the ascents, to show progress.
        self.on_step: Callable[[], None] = _nothing
        model = problem.model
        self.is_bare = is_bare(model)
        kind = ClusterSubsampler if problem.shares_frailty else Subsampler
        same_rows = like is not None and like.problem.sample is problem.sample and isinstance(like.subsampler, kind)
        self.subsampler: Subsampler | ClusterSubsampler = (
            like.subsampler if like and same_rows else kind(problem.sample)
        )
        self._drawn: dict[int, Sample] = {}
        self.penalty: Penalty = problem.penalty or Penalty.of(model, 0.0)
        if like is not None and like.problem.model is model and like.problem.penalty is problem.penalty:
            self.pilot: Pilot = like.pilot
            self.coordinates: Coordinates = like.coordinates
            return
        samples = self._growing_samples(thresholds.ROWS_TO_WHITEN)
        whitening = Whitening.of(model, samples, self.penalty)
        hurried = len(samples[-1]) > thresholds.TOO_MANY_TO_SORT
        self.pilot = like.pilot if like is not None else run_pilot(model, samples[0], whitening, hurried, self.is_bare)
        self.coordinates = Coordinates(model, self.pilot.frame, whitening)
        self.coordinates.limit[self.penalty.lasso > 0] = thresholds.LASSO_SLOPE_BOUND

    def may_spike(self, points: np.ndarray) -> bool:
        """Whether any of these fits can have made itself sharp. If not, any sharpness is the user's choice."""
        model, pivots = self.problem.model, self.coordinates.pivots
        if self.is_bare:
            return not (points[:, pivots[1]] > thresholds.UNSHRUNK).all()
        return not set(model.varying) <= {*pivots[:1], effect_position(model.family)}

    @property
    def has_one_peak(self) -> bool:
        """Whether every coordinate only places the fit on the data, so that one start is enough."""
        return not len(self.coordinates.open_intercepts)

    def _subsample(self, size: int) -> Sample:
        if size not in self._drawn:
            # A bare location and scale cannot bend to the first or last few rows, so any rows serve it.
            self._drawn[size] = self.subsampler.subsample(size, evenly=not self.is_bare)
        return self._drawn[size]

    def _growing_samples(self, most: float) -> list[Sample]:
        """Ever larger subsamples, up to about ``most`` rows, and last the whole sample."""
        model, size, whole = self.problem.model, thresholds.FIRST_ROWS, self.subsampler.whole
        if model.slopes or self.problem.shares_frailty:
            size = max(thresholds.FIRST_ROWS_OF_REGRESSION, thresholds.ROWS_A_COEFFICIENT * len(model.owners))
        samples = [self._subsample(size)]
        while samples[-1] is not whole:
            before, size = size, int(min(size * thresholds.GROWTH, most))
            saves = thresholds.LEAST_GROWTH * before <= size < len(whole) / thresholds.LATER_SAVING
            samples.append(self._subsample(size) if saves else whole)
        return samples

    @cached_property
    def subproblems(self) -> list[Subproblem]:
        for_coefficients = thresholds.ENOUGH_ROWS_A_COEFFICIENT * len(self.problem.model.owners)
        enough = max(thresholds.HASHED_ROWS, for_coefficients, thresholds.ENOUGH_SHARE * len(self.subsampler.whole))
        return [Subproblem(self, sample) for sample in self._growing_samples(enough if self.has_one_peak else np.inf)]
