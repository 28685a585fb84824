"""Small inputs that many tests share."""

import numpy as np
import pandas as pd

import survgen as sg

T = np.array([2, 3, 5, 7, 8, 11, 13, 17, 22, 30.0])
E = np.array([1, 1, 1, 0, 1, 1, 0, 1, 1, 0])
FIVE = ["GOLE", "GEMO", "ET", "AOLLOW", "MO-WEHL"]
STANFORD_FORMULA = "year + age + surgery + transplant"
# Aarset (1987): hours to failure of 50 devices, with a bathtub hazard.
AARSET = np.repeat(
    [
        0.1,
        0.2,
        1,
        2,
        3,
        6,
        7,
        11,
        12,
        18,
        21,
        32,
        36,
        40,
        45,
        46,
        47,
        50,
        55,
        60,
        63,
        67,
        72,
        75,
        79,
        82,
        83,
        84,
        85,
        86,
    ],
    [1, 1, 5, 1, 1, 1, 1, 1, 1, 5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 1, 1, 1, 2, 1, 3, 5, 2],
)


def ten_rows():
    return pd.DataFrame(
        {"T": T, "E": E, "x": [1.2, 0.4, 2.5, 0.9, 1.7, 0.3, 2.2, 0.8, 1.1, 1.9], "g": list("abcabcabca")}
    )


def eight_intervals():
    return pd.DataFrame(
        {"lb": [0, 1, 2, 3, 4, 2, 5, 1], "ub": [2, 3, 4, np.inf, 6, 5, np.inf, 2], "g": list("abababab")}
    )


def cohort(n=200, seed=0, baseline=None):
    """Censored AFT data with a number, a factor, entry times, weights, and interval bounds around each time."""
    rng = np.random.default_rng(seed)
    x, g = rng.normal(size=n), rng.choice(list("abc"), n)
    times = (baseline or sg.family("W")(1.5, 10)).rvs(n, rng) * np.exp(0.5 * x - 0.4 * (g == "b"))
    limit = rng.exponential(30, n)
    df = pd.DataFrame({"T": np.minimum(times, limit), "E": (times <= limit).astype(int), "x": x, "g": g})
    df["entry"] = df["T"] * rng.uniform(0, 0.5, n) * (rng.random(n) < 0.5)
    df["w"] = rng.integers(1, 4, n)
    df["lb"] = np.where(df["E"] == 1, np.floor(df["T"]), df["T"])
    df["ub"] = np.where(df["E"] == 1, np.floor(df["T"]) + 1, np.inf)
    df.loc[(df["E"] == 1) & (df.index % 3 == 0), ["lb", "ub"]] = df["T"]
    return df
