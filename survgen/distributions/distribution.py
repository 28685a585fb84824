"""The frozen distribution."""

from __future__ import annotations

from survgen.distributions.curves import Curves


class Distribution(Curves):
    """A family with its parameters set, used like a frozen distribution of ``scipy.stats``."""
