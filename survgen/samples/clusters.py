"""Smaller stand-ins for a sample whose rows share frailties, so that they can be neither merged nor reweighted."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from survgen.samples.sample import Sample

# A stand-in has at least this many clusters, if the sample has: fewer would say little of their variance.
_LEAST_CLUSTERS = 30


def _fraction(values: np.ndarray) -> np.ndarray:
    return values - np.floor(values)


def _tickets(sample: Sample) -> np.ndarray:
    """A number in [0, 1) for each row, as good as random, that depends neither on its place nor on the unit of time."""
    position = np.where(sample.lower > 0, sample.typical_position - sample.typical_position.max(), 0.0)
    key = position + 0.37 * sample.exact
    for design in sample.covariates.values():
        key = key + np.sin(1.0 + np.arange(len(design))) @ design
    return _fraction(key * 1e5)


class ClusterSubsampler:
    """Draws whole clusters, and thins those that are very large: some rows of a cluster share its frailty as all do.

    Each drawn cluster stands for as many ``copies`` as keep the total weight.
    """

    def __init__(self, sample: Sample) -> None:
        self.whole = sample if sample.weight.all() else sample.take(sample.weight > 0)

    @cached_property
    def _draws(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's ticket times its cluster's size; its cluster's own ticket; and all clusters' tickets in order."""
        cluster = self.whole.cluster
        assert cluster is not None
        tickets, sizes = _tickets(self.whole), np.bincount(cluster)
        own = _fraction(np.bincount(cluster, tickets))
        return tickets * sizes[cluster], own[cluster], np.sort(own[sizes > 0])

    def subsample(self, size: int, evenly: bool = True) -> Sample:
        """``evenly`` makes no difference: clusters are always drawn as if at random."""
        whole = self.whole
        assert whole.cluster is not None
        if len(whole) <= 1.5 * size:
            return whole
        place_in_cluster, ticket_of_cluster, in_order = self._draws
        size = max(size, int(size / 8 / max(whole.exact.mean(), 1e-12)))  # rare events must not be drawn away
        clusters = min(max(size * len(in_order) // len(whole), _LEAST_CLUSTERS), len(in_order))
        most_in_a_cluster = size / min(clusters, _LEAST_CLUSTERS)
        rows = np.flatnonzero((ticket_of_cluster <= in_order[clusters - 1]) & (place_in_cluster < most_in_a_cluster))
        if 1.5 * len(rows) >= len(whole) or not whole.exact[rows].any():
            return whole
        drawn = whole.take(rows)
        factor = whole.weight.sum() / drawn.weight.sum()
        return replace(
            drawn,
            weight=drawn.weight * factor,
            copies=np.full(len(rows), factor) if drawn.copies is None else drawn.copies * factor,
            cluster=np.unique(whole.cluster[rows], return_inverse=True)[1],
        )
