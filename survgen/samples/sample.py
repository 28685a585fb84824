"""One representation for every kind of censoring: each lifetime lies in [lower, upper], given survival to entry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from survgen.calculus.blocks import dot


@dataclass(frozen=True, eq=False)
class Sample:
    """``covariates`` maps a parameter's position to its standardised design, one row a column of the design.

    ``background`` is the population's hazard at a row's event (over an interval, its mean there). ``truncation`` is
    the latest lifetime with which a row would have been seen. ``copies`` says for how many independent clusters a
    row's cluster stands, after resampling; it is a factor of ``weight``, whose rest counts rows within the cluster.
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    weight: np.ndarray
    whole_line: bool = False
    covariates: Mapping[int, np.ndarray] = field(default_factory=dict)
    cluster: np.ndarray | None = None
    background: np.ndarray | None = None
    truncation: np.ndarray | None = None
    copies: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def origin(self) -> float:
        """The lower end of the support: the lower bound of a left-censored row, and the entry of most."""
        return -np.inf if self.whole_line else 0.0

    @cached_property
    def exact(self) -> np.ndarray:
        return self.lower == self.upper

    @cached_property
    def ended(self) -> np.ndarray:
        """Rows whose event is known to have happened, at whatever time."""
        return self.upper < np.inf

    @cached_property
    def informative(self) -> np.ndarray:
        return (self.weight > 0) & (self.ended | (self.lower > self.entry))

    @property
    def is_right_censored(self) -> bool:
        """Whether every row is exact or right-censored."""
        return bool((self.exact == self.ended).all())

    @property
    def is_truncated(self) -> bool:
        return bool((self.entry > self.origin).any())

    @property
    def extras(self) -> list[str]:
        """In words, whatever keeps these lifetimes from being a censored draw from the modelled distribution."""
        present = {"a background hazard": self.background, "right truncation": self.truncation}
        return [words for words, values in present.items() if values is not None]

    @property
    def is_plain(self) -> bool:
        return not self.extras

    @property
    def row_fields(self) -> list[np.ndarray]:
        """What, besides their bounds, entry and covariates, must be equal for two rows to be merged."""
        return [values for values in (self.background, self.truncation) if values is not None]

    @property
    def is_complete(self) -> bool:
        return bool(self.exact[self.weight > 0].all()) and not self.is_truncated and self.is_plain

    @cached_property
    def is_evenly_weighted(self) -> bool:
        return bool(len(self) and self.weight[0] > 0 and (self.weight == self.weight[0]).all())

    @cached_property
    def event_weight(self) -> float:
        """The mean weight of a row with an event. The information in a sample grows with it."""
        if self.is_evenly_weighted and self.ended.any():
            return float(self.weight[0])
        counted = self.ended & (self.weight > 0)
        return float(dot(self.weight, counted) / np.count_nonzero(counted)) if counted.any() else 1.0

    def position(self, times: np.ndarray) -> np.ndarray:
        """Times on the scale that formulas take."""
        with np.errstate(divide="ignore"):
            return times if self.whole_line else np.log(times)

    @cached_property
    def lower_position(self) -> np.ndarray:
        return self.position(self.lower)

    @cached_property
    def typical_position(self) -> np.ndarray:
        """One position a row: its time, or the middle of its interval, or the interval's finite end."""
        low = self.lower_position
        if self.is_right_censored:
            return low
        high = self.position(self.upper)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(high), low, np.where(np.isinf(low), high, (low + high) / 2))

    def clustered(self, codes: np.ndarray) -> Sample:
        return replace(self, cluster=codes)

    def take(self, rows: np.ndarray, weight: np.ndarray | None = None) -> Sample:
        taken = {name: values[rows] for name, values in vars(self).items() if name in _BY_ROW and values is not None}
        taken |= {} if weight is None else {"weight": weight}
        return replace(self, covariates=columns_at(self.covariates, rows), **taken)

    def on_whole_line(self, centre: float, width: float) -> Sample:
        """The rows with each time replaced by its position, standardised, for a rough fit of where the events lie."""
        lower, upper, entry = ((self.position(t) - centre) / width for t in (self.lower, self.upper, self.entry))
        return Sample(lower, upper, entry, self.weight, True, self.covariates)


_BY_ROW = ("lower", "upper", "entry", "weight", "cluster", "background", "truncation", "copies")


def columns_at(covariates: Mapping[int, np.ndarray], rows: np.ndarray) -> dict[int, np.ndarray]:
    places = np.flatnonzero(rows) if rows.dtype == bool else rows
    return {j: design.take(places, axis=1) for j, design in covariates.items()}


def right_censored(times: np.ndarray, observed: Any = True, whole_line: bool = False) -> Sample:
    """A sample from times that are already known to be valid."""
    entry = np.full(len(times), -np.inf if whole_line else 0.0)
    return Sample(times, np.where(observed, times, np.inf), entry, np.ones(len(times)), whole_line)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, shares: Any) -> np.ndarray:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    # The nudge keeps rounding in the weights from deciding between two neighbours.
    return values[order][np.searchsorted(reached, np.asarray(shares) * reached[-1] * (1 - 1e-9))]
