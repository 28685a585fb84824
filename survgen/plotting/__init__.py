"""Pictures of distributions, fits and studies. matplotlib is imported only when one is drawn."""

from survgen.plotting.distributions import plot_density, plot_hazard, plot_kurtosis, plot_skewness

__all__ = ["plot_density", "plot_hazard", "plot_kurtosis", "plot_skewness"]
