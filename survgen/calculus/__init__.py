"""Formulas as graphs: traced once, differentiated symbolically, and run as straight-line numpy."""

from survgen.calculus import tracing  # noqa: F401  (gives nodes their arithmetic)
