"""Azad and Mohsin: the GEMO family. The paper has no simulation."""

from .layout import beside, numbers, printed, table
from .refits import Model, fit_tables, refit_all

MODELS = {
    "GEMO-W": Model(
        "GEMO-W",
        lambda lam, theta, **rest: {**rest, "shape": lam, "scale": theta},
        lambda shape, scale, **rest: {**rest, "lam": shape, "theta": scale},
    ),
    "EMO-G-W": Model(
        "EMO-W",
        lambda alpha, beta, lam, theta, gamma: {
            "b": alpha,
            "a": beta,
            "delta": 1 - gamma,
            "shape": lam,
            "scale": theta,
        },
    ),
    "Weibull": Model("W", lambda lam, theta: {"shape": lam, "scale": theta}),
    "Gamma": Model("Ga", lambda lam, theta: {"shape": lam, "scale": 1 / theta}),
    "Exponential": Model("E", lambda lam: {"scale": 1 / lam}),
}


def residual_life_table(name):
    """Mean residual life and mean past lifetime at the printed estimates, which needs no data."""
    estimates = printed("gemo_fits").set_index(["data", "model"]).loc[(name, "GEMO-W"), "estimates"]
    lifetime, rows = MODELS["GEMO-W"].distribution(numbers(estimates)), printed("gemo_residual_life")
    rows = rows[rows["data"] == name]
    return table(
        {"Time": label} | {row["time"]: beside(row[label], curve(float(row["time"]))) for _, row in rows.iterrows()}
        for label, curve in (("MRL", lifetime.mean_residual_life), ("MPL", lifetime.mean_past_lifetime))
    )


def refits(folder=None, jobs=1):
    return refit_all("gemo_fits", MODELS, folder, jobs)


def sections(fits, folder, replicates, jobs):
    yield from fit_tables(fits)
    for number, name in ((1, "bladder"), (2, "glass_fibres_62")):
        yield f"### Table {number}: residual and past life for `{name}`, at the printed estimates"
        yield residual_life_table(name)
