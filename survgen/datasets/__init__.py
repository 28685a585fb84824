"""Small published data sets. Every loader returns a new DataFrame with the columns ``time`` and ``event``."""

from __future__ import annotations

from importlib.resources import files

import numpy as np
import pandas as pd

__all__ = [
    "load_ball_bearings",
    "load_flood",
    "load_growth_hormone",
    "load_kevlar",
    "load_rainfall",
    "load_rock",
    "load_stanford",
]


def _complete_sample(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv").open() as file:
        return pd.read_csv(file, dtype=float).assign(event=1)


def load_growth_hormone() -> pd.DataFrame:
    """Estimated years of growth-hormone medication until 35 children reached a target age (Lemos de Morais 2009).

    >>> load_growth_hormone().shape
    (35, 2)
    """
    return _complete_sample("growth_hormone")


def load_flood() -> pd.DataFrame:
    """20 maximum flood levels of the Susquehanna River, in millions of cubic feet a second (Dumonceaux and Antle 1973).

    >>> load_flood().shape
    (20, 2)
    """
    return _complete_sample("flood")


def load_rock() -> pd.DataFrame:
    """Shape (perimeter over the root of area) of 48 petroleum rock samples (Cordeiro and Brito 2012).

    >>> load_rock().shape
    (48, 2)
    """
    return _complete_sample("rock")


def load_ball_bearings() -> pd.DataFrame:
    """Millions of revolutions before 23 ball bearings failed (Gupta and Kundu 1999).

    >>> load_ball_bearings().shape
    (23, 2)
    """
    return _complete_sample("ball_bearings")


def load_kevlar() -> pd.DataFrame:
    """Hours until 101 Kevlar 49/epoxy strands ruptured at 90% stress (Barlow, Toland and Freeman 1984).

    >>> load_kevlar().shape
    (101, 2)
    """
    return _complete_sample("kevlar")


def load_rainfall() -> pd.DataFrame:
    """52 annual maximum antecedent rainfalls, in millimetres (Chen et al. 2010).

    >>> load_rainfall().shape
    (52, 2)
    """
    return _complete_sample("rainfall")


def load_stanford() -> pd.DataFrame:
    """Days that 103 candidates for a heart transplant survived (Crowley and Hu 1977), one row a patient.

    It is derived from lifelines' start-stop rows. ``year`` and ``age`` are those at acceptance, and ``surgery``
    marks earlier bypass surgery. ``transplant`` is not known at time 0: as a fixed covariate it credits the
    transplant with the time spent waiting for it (immortal-time bias).

    >>> list(load_stanford().columns)
    ['time', 'event', 'year', 'age', 'surgery', 'transplant']
    """
    from lifelines.datasets import load_stanford_heart_transplants

    patients = load_stanford_heart_transplants().groupby("id").max().reset_index(drop=True)
    return pd.DataFrame(
        {
            "time": patients["stop"].astype(float),
            "event": patients["event"],
            "year": np.floor(patients["year"] + 67.75).astype(int),
            "age": np.floor(patients["age"] + 48).astype(int),
            "surgery": patients["surgery"],
            "transplant": patients["transplant"],
        }
    )
