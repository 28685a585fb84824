"""The frozen distribution."""

from __future__ import annotations

from survgen.distributions.moments import Moments
from survgen.distributions.residual_life import ResidualLife


class Distribution(Moments, ResidualLife):
    """A family with its parameters set, used like a frozen distribution of ``scipy.stats``."""
