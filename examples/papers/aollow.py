"""Altun et al. (2021): the AOLLOW family."""

import numpy as np
from scipy import special

from . import stanford
from .layout import numbers, pairs, printed, short, table
from .refits import Model, fit_tables, refit_all
from .simulations import convergence_table, in_paper_terms, shares, simulate
from .sources import data_file


def _weibull(lam, gamma):
    return {"shape": gamma, "scale": 1 / lam}


def _gamma(delta, lam):
    return {"shape": lam, "scale": 1 / delta}


def _over(family, baseline, names):
    """A generator over a baseline. ``names`` has survgen's names for the paper's alpha and beta."""

    def from_paper(**estimates):
        own = {ours: estimates.pop(theirs) for theirs, ours in names.items()}
        return own | baseline(**estimates)

    return Model(family, from_paper)


_RIVALS = {
    "GOLL2": {"alpha": "alpha", "beta": "b"},
    "GOLL": {"alpha": "alpha", "beta": "a"},
    "Kw": {"alpha": "a", "beta": "b"},
    "OLL": {"alpha": "alpha"},
    "OW": {"beta": "beta"},
}
MODELS = {
    "AOLLOW-W": Model(
        "AOLLOW-W",
        lambda lam, gamma, **rest: rest | _weibull(lam, gamma),
        lambda shape, scale, **rest: rest | {"lam": 1 / scale, "gamma": shape},
    ),
    "AOLLOW-Ga": Model(
        "AOLLOW-Ga",
        lambda delta, lam, **rest: rest | _gamma(delta, lam),
        lambda shape, scale, **rest: rest | {"delta": 1 / scale, "lam": shape},
    ),
    "AOLLOW-N": Model(
        "AOLLOW-N",
        lambda mu, sigma, **rest: rest | {"loc": mu, "scale": sigma},
        lambda loc, scale, **rest: rest | {"mu": loc, "sigma": scale},
    ),
    "AW": Model(  # H = alpha t^beta + lam t^gamma
        "series(W,W)",
        lambda alpha, beta, lam, gamma: {
            "shape": beta,
            "scale": alpha ** (-1 / beta),
            "shape_2": gamma,
            "scale_2": lam ** (-1 / gamma),
        },
    ),
    "W": Model("W", _weibull),
    "Ga": Model("Ga", _gamma),
    **{f"{name}-W": _over(f"{name}-W", _weibull, names) for name, names in _RIVALS.items()},
    **{f"{name}-Ga": _over(f"{name}-Ga", _gamma, names) for name, names in _RIVALS.items()},
    **stanford.MODELS,
}
NORMAL_DESIGN, NORMAL_SIZES = "alpha=5 beta=2 mu=-1 sigma=2", (20, 50, 100, 300, 1000)
_QUARTILE_RANGE_OF_NORMAL = 1.349


def information_bound(model, truth, n, step=1e-5):
    """The Cramér-Rao standard deviations, from numerical scores at quantiles that reach far into both tails."""
    shares = special.expit(np.linspace(-25, 25, 2001))
    times, weights = model.distribution(truth).ppf(shares), shares * (1 - shares)

    def log_density(name, shift):
        return model.distribution(truth | {name: truth[name] + shift}).logpdf(times)

    scores = np.array([log_density(name, step) - log_density(name, -step) for name in truth]) / (2 * step)
    information = n * (scores * weights) @ scores.T / weights.sum()
    return dict(zip(truth, np.sqrt(np.diag(np.linalg.inv(information))), strict=True))


def _table_1(replicates, jobs):
    model, rows, bounds = MODELS["AOLLOW-W"], [], []
    for seed, (truth, design) in enumerate(
        printed("aollow_simulation").astype({"n": int}).groupby("truth", sort=False)
    ):
        study = simulate(model, truth, design["n"].tolist(), replicates, seed, jobs)
        estimates, label = in_paper_terms(study, model).groupby("n"), ", ".join(pairs(truth).values())
        spreads = (estimates.quantile(0.75) - estimates.quantile(0.25)) / _QUARTILE_RANGE_OF_NORMAL
        sizes, names = design["n"], list(pairs(truth))
        medians, spreads = estimates.median().reindex(sizes), spreads.reindex(sizes)
        for cell in design.itertuples():
            means, deviations = pairs(cell.means), pairs(cell.deviations)
            rows.append(
                {", ".join(names): label, "n": str(cell.n), "Source": "printed"}
                | {name: f"{means[name]} ({deviations[name]})" for name in names}
            )
            rows.append(
                {"Source": "computed"}
                | {name: f"{short(medians.loc[cell.n, name])} ({spreads.loc[cell.n, name]:.3g})" for name in names}
                | {status: shares(study, status)[cell.n] for status in ("boundary", "failed")}
            )
        largest = design.iloc[-1]
        bound, deviations = information_bound(model, numbers(truth), largest["n"]), pairs(largest["deviations"])
        bounds.append(
            {", ".join(names): label, "n": largest["n"]}
            | {name: f"{deviations[name]} / {bound[name]:.3g}" for name in names}
        )
    yield f"### Table 1: simulation, {replicates:,} replicates"
    yield (
        "Printed cells are mean (SD). Computed cells are median (interquartile range / 1.349), which estimate the same"
        "\nthings for a normal estimator, and are less swayed by the fits that run up a ridge."
    )
    yield table(rows)
    yield "Printed SD / the Cramér-Rao bound, which is the least SD that an unbiased estimator can have:"
    yield table(bounds)


def refits(folder=None, jobs=1):
    return refit_all("aollow_fits", MODELS, folder, jobs)


def sections(fits, folder, replicates, jobs):
    yield from fit_tables(fits)
    yield stanford.coefficient_table(each for each in fits if each.row["data"] == "stanford")
    if data_file("stanford", folder) is None:
        yield "These are fits to `load_stanford()`, which codes a few patients otherwise than the paper's data do."
    yield "`transplant` is not known at time 0, so its coefficient carries immortal-time bias."
    yield from _table_1(replicates, jobs)
    yield f"### Figure 6: simulation, {replicates:,} replicates"
    yield convergence_table(MODELS["AOLLOW-N"], NORMAL_DESIGN, NORMAL_SIZES, replicates, 0, jobs)
