"""Subsamples of a huge regression, drawn without sorting it, that still do not depend on the order of its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survgen.samples.sample import Sample

# The factor that brings a key's tie-breaking digits before the point.
_HASH_FACTOR = 1e8
# A prime, and so many that under 2% of a draw's keys share a bucket by chance.
_BUCKETS = 500_009


def shares_of_kinds(counts: np.ndarray) -> np.ndarray:
    """Rare kinds, such as the events in a heavily censored sample, get more than their share of a subsample."""
    return np.sqrt(counts) / np.sqrt(counts).sum()


def count_distinct(keys: np.ndarray) -> int:
    """Nearly the number of different values among some thousands, without sorting them."""
    seen = np.zeros(_BUCKETS, dtype=bool)
    seen[keys.view(np.int64) % _BUCKETS] = True
    return int(np.count_nonzero(seen))


@dataclass(frozen=True)
class Lottery:
    """Draws rows by a ``ticket`` in [0, 1) that is as good as random, yet depends only on what is in the row.

    Each row is drawn on its own, with a chance in proportion to its weight (Poisson sampling; Hájek 1964). ``rates``
    has that chance for each kind of censoring, for a unit of weight in a draw of one row.
    """

    sample: Sample
    ticket: np.ndarray
    kinds: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, sample: Sample, key: np.ndarray, kinds: np.ndarray) -> Lottery:
        counts = np.array([np.count_nonzero(kinds == kind) for kind in range(kinds.max() + 1)])
        weights = counts * sample.weight[0] if sample.is_evenly_weighted else np.bincount(kinds, sample.weight)
        ticket = key * _HASH_FACTOR
        ticket -= np.floor(ticket)
        with np.errstate(invalid="ignore"):
            return cls(sample, ticket, kinds, shares_of_kinds(counts) / weights)

    @cached_property
    def rarest_kind(self) -> int:
        """How many rows it has."""
        counts = np.bincount(self.kinds)
        return int(counts[counts > 0].min())

    def winners(self, size: int) -> np.ndarray:
        """About ``size`` rows, which include those of any smaller draw."""
        weight = self.sample.weight
        most = size * np.nanmax(self.rates) * weight.max()
        rows = np.flatnonzero(self.ticket < most)  # only these need their own chance worked out
        return rows.compress(self.ticket[rows] < size * self.rates.take(self.kinds[rows]) * weight[rows])

    def among(self, rows: np.ndarray) -> Lottery:
        return Lottery(self.sample.take(rows), self.ticket[rows], self.kinds[rows], self.rates)

    def weighted(self, size: int) -> Sample:
        """The rows, as the winners of a draw of this size: each weight is divided by the row's chance."""
        return replace(self.sample, weight=np.maximum(self.sample.weight, 1 / size / self.rates.take(self.kinds)))

    def drawn(self, size: int) -> Sample:
        return self.among(self.winners(size)).weighted(size)
