"""Moakofi et al. (2024): the MO-WEHL family."""

import pandas as pd

from .layout import pairs, printed, short, table
from .refits import Model, fit_tables, refit_all
from .simulations import shares, simulate


def _mollw(c, alpha, beta, delta):
    return {"delta": delta, "shape": c, "shape_2": beta, "scale_2": alpha ** (-1 / beta)}


def _moego(alpha, lam, beta, theta):
    return {"delta": alpha, "a": lam, "shape": theta / beta, "scale": 1 / beta}


def _mogll(delta, a, alpha, beta):
    return {"delta": delta, "b": a, "shape": beta, "scale": alpha}


def _momw(alpha, delta, lam, gamma):
    scale = alpha ** (-1 / gamma)
    return {"delta": delta, "shape": gamma, "growth": lam * scale, "scale": scale}


def _ollew(alpha, beta, gamma, theta):
    return {"a": gamma, "alpha": theta, "shape": beta, "scale": alpha}


MODELS = {
    "MO-WEHL-LLoG": Model(
        "MO-WEHL-LL",
        lambda c, **rest: {**rest, "shape": c},
        lambda shape, scale, **rest: {**rest, "c": shape},
        fixed={"scale": 1},
    ),
    "MOLLW": Model("MO-series(LL,W)", _mollw, fixed={"scale": 1}),
    "MOEGo": Model("MO-TE-Go", _moego),
    "MOGLL": Model("MO-Lehmann-LL", _mogll),
    "MOMW": Model("MO-MW", _momw),
    "WEHL-LLoG": Model("WEHL-LL", lambda theta, **rest: {**rest, "shape": theta}, fixed={"scale": 1}),
    "OLLEW": Model("GOLL-W", _ollew),
    "WL": Model("WG-L", lambda a, b, alpha, beta: {"b": a, "beta": b, "shape": alpha, "scale": beta}),
    "EHLOL-W": Model(
        "Exp-MO-OLi-W", lambda lam, alpha, a, b: {"lam": lam, "a": alpha, "shape": a, "scale": b}, fixed={"delta": 2}
    ),
}
METHODS = {"MLE": "mle", "LS": "ols", "WLS": "wls", "MPS": "mps", "CVM": "cvm", "AD": "ad"}


def method_ranks(results):
    """The paper's ranking at each n: by the summed ranks of every parameter's absolute bias and RMSE."""
    scores = results.assign(bias=results["bias"].abs()).groupby(["n", "parameter"])[["bias", "RMSE"]]
    sums = scores.rank(na_option="bottom").sum(axis=1).groupby([results["n"], results["method"]]).sum()
    return sums.unstack().rank(axis=1)


def _simulation(replicates, jobs):
    model, figures = MODELS["MO-WEHL-LLoG"], printed("mo_wehl_ranks").astype({"n": int})
    rows, errors, all_ranks = [], [], []
    for seed, (truth, design) in enumerate(figures.groupby("truth", sort=False)):
        study = simulate(model, truth, design["n"].tolist(), replicates, seed, jobs, list(METHODS.values()))
        ranks, label = method_ranks(study.table), ", ".join(pairs(truth).values())
        all_ranks.append(ranks)
        likelihood = study.table[study.table["method"] == "mle"].set_index(["n", "parameter"])
        for cell in design.to_dict("records"):
            n = cell["n"]
            rows.append(
                {"alpha, delta, beta, c": label, "n": str(n)}
                | {name: f"{cell[name]} / {ranks.loc[n, method]:g}" for name, method in METHODS.items()}
                | {status: shares(study, status)[n] for status in ("boundary", "failed")}
            )
            bias, rmse = (model.to_paper(**likelihood.loc[n][column], **model.fixed) for column in ("bias", "RMSE"))
            errors.append(
                {"alpha, delta, beta, c": label, "n": n}
                | {name: f"{bias[name]:.3g} ({short(rmse[name])})" for name in pairs(truth)}
            )
    theirs, ours = figures[list(METHODS)].astype(float).sum().rank(), pd.concat(all_ranks).sum().rank()
    rows.append(
        {"alpha, delta, beta, c": "**Overall**"}
        | {name: f"**{theirs[name]:g} / {ours[method]:g}**" for name, method in METHODS.items()}
    )
    yield f"### Table 3: ranks of the estimators, {replicates:,} replicates"
    yield table(rows)
    yield "### Tables 1 and 2: bias (RMSE) of maximum likelihood, computed only"
    yield table(errors)


def refits(folder=None, jobs=1):
    return refit_all("mo_wehl_fits", MODELS, folder, jobs)


def sections(fits, folder, replicates, jobs):
    yield from fit_tables(fits)
    yield from _simulation(replicates, jobs)
