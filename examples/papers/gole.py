"""Jamal et al. (2022): the GOLE family."""

import survgen as sg

from .layout import beside, printed, table
from .refits import Model, description_row, fit_tables, refit_all
from .simulations import convergence_table
from .sources import load, skipped


def _weibull(lam, beta):
    """The paper's Weibull has H = lam t^beta."""
    return {"shape": beta, "scale": lam ** (-1 / beta)}


MODELS = {
    "GOLE-E": Model(
        "GOLE-E",
        lambda lam, **rest: {**rest, "scale": 1 / lam},
        lambda scale, **rest: {**rest, "lam": 1 / scale},
    ),
    "GOLE-W": Model(
        "GOLE-W",
        lambda beta, **rest: {**rest, "shape": beta},
        lambda shape, scale, **rest: {**rest, "beta": shape},
        fixed={"scale": 1},
    ),
    "Kw-E": Model("Kw-E", lambda a, b, lam: {"a": a, "b": b, "scale": 1 / lam}),
    "B-E": Model("Beta-E", lambda a, b, lam: {"a": a, "b": b, "scale": 1 / lam}),
    "E-E": Model("Exp-E", lambda b, lam: {"a": b, "scale": 1 / lam}),
    "EM-E": Model("Exp-Ga", lambda a, b: {"a": a, "scale": b}, fixed={"shape": 2}),
    "M-E": Model("Ga", lambda b: {"scale": b}, fixed={"shape": 2}),
    "E": Model("E", lambda lam: {"scale": 1 / lam}),
    "Kw-W": Model("Kw-W", lambda a, b, lam, beta: {"a": a, "b": b, **_weibull(lam, beta)}),
    "B-W": Model("Beta-W", lambda a, b, lam, beta: {"a": a, "b": b, **_weibull(lam, beta)}),
    "E-W": Model("Exp-W", lambda b, lam, beta: {"a": b, **_weibull(lam, beta)}),
    "G-W": Model("Lehmann-W", lambda a, lam, beta: {"b": a, **_weibull(lam, beta)}),
    "W": Model("W", _weibull),
}
DESIGNS = {"GOLE-W": "a=1.8 b=0.5 c=1.7 beta=2.8", "GOLE-E": "a=2 b=1.5 c=2 lam=2.5"}
SIZES = (20, 50, 100, 200, 500)


def table_1():
    """Each printed row with its computed moments. The paper's skewness and kurtosis are ratios of raw moments."""
    for row in printed("gole_moments").to_dict("records"):
        lifetime = MODELS["GOLE-E"].distribution({name: float(row[name]) for name in "abc"} | {"lam": 1})
        m1, m2, m3, m4 = lifetime.moment([1, 2, 3, 4])
        computed = {"mean": m1, "variance": lifetime.var(), "skewness": m3 / m2**1.5, "kurtosis": m4 / m2**2}
        yield row, computed, lifetime.skewness()


def _described(data):
    """The paper standardises by the SD with divisor n - 1, and gives the kurtosis's excess over 3."""
    figures = sg.describe(data["time"])
    ratio = 1 - 1 / figures["n"]
    return {**figures, "skewness": figures["skewness"] * ratio**1.5, "kurtosis": figures["kurtosis"] * ratio**2 - 3}


def refits(folder=None, jobs=1):
    fits, missing = refit_all("gole_fits", MODELS, folder, jobs)
    return fits, [*missing, "Skipped Tables 3, 4, 7 and 8: the nicotine data are not available."]


def sections(fits, folder, replicates, jobs):
    yield from fit_tables(fits)
    yield "### Table 1: moments of GOLE-E"
    yield table(
        {"a, b, c": ", ".join(row[name] for name in "abc")}
        | {name: beside(row[name], value) for name, value in computed.items()}
        | {"True skewness": f"{skewness:.4f}"}
        for row, computed, skewness in table_1()
    )
    yield "### Table 2: the data described"
    (row,) = printed("gole_descriptions").to_dict("records")
    data = load(row["data"], folder)
    yield skipped("Table 2", row["data"]) if data is None else table([description_row(row, _described(data))])
    yield f"### Figures 3 to 6: simulation, {replicates:,} replicates"
    for seed, (name, truth) in enumerate(DESIGNS.items()):
        yield convergence_table(MODELS[name], truth, SIZES, replicates, seed, jobs)
