import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(autouse=True)
def _forget_users_definitions():
    from survgen.distributions.families import REGISTRY

    before = set(REGISTRY)
    yield
    for key in set(REGISTRY) - before:
        if REGISTRY[key].recipe is not None:
            del REGISTRY[key]
