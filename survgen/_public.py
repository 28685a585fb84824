"""Where each name in ``survgen.__all__`` lives."""
# ruff: noqa: F401

from survgen import datasets
from survgen.distributions import baselines, generators
from survgen.distributions.custom import check_family, define_baseline, define_generator
from survgen.distributions.distribution import Distribution
from survgen.distributions.families import Family, series
from survgen.distributions.names import catalogue, family
from survgen.distributions.parameters import Parameter
