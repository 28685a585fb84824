"""Where each name in ``survgen.__all__`` lives."""
# ruff: noqa: F401

from survgen import datasets, plotting
from survgen.distributions import baselines, generators
from survgen.distributions.custom import check_family, define_baseline, define_generator
from survgen.distributions.distribution import Distribution
from survgen.distributions.families import Family, series
from survgen.distributions.names import catalogue, family
from survgen.distributions.parameters import Parameter
from survgen.estimation.errors import DiagnosisWarning, NoEstimateError
from survgen.fitters.likelihood_ratio import likelihood_ratio_test
from survgen.models.general import GeneratorAFTFitter, GeneratorFitter, GeneratorPHFitter, GeneratorPOFitter
from survgen.models.loading import load
from survgen.models.named import (
    AOLLOWAFTFitter,
    AOLLOWFitter,
    ETAFTFitter,
    ETFitter,
    GEMOAFTFitter,
    GEMOFitter,
    GOLEAFTFitter,
    GOLEFitter,
    MOWEHLAFTFitter,
    MOWEHLFitter,
)
from survgen.studies.compare import compare, compare_regression
from survgen.studies.description import describe
from survgen.studies.simulation import simulation_study
