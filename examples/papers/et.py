"""Al-Nasser and Hanandeh: the ET family."""

import numpy as np
import pandas as pd

import survgen as sg

from .layout import beside, decimals, numbers, printed, table
from .refits import Model, description_row, fit_tables, refit_all
from .simulations import in_paper_terms, simulate
from .sources import load

MODELS = {
    "ET-Exp": Model(
        "ET-E",
        lambda alpha, theta: {"alpha": alpha, "scale": 1 / theta},
        lambda alpha, scale: {"alpha": alpha, "theta": 1 / scale},
    ),
    "Gompertz": Model("Go", lambda alpha, theta: {"shape": theta, "scale": 1 / alpha}),
    "Lindley": Model("Li", lambda alpha: {"scale": 1 / alpha}),
    "Exponential": Model("E", lambda alpha: {"scale": 1 / alpha}),
    "Weibull": Model("W", lambda alpha, theta: {"shape": alpha, "scale": theta}),
    "GE": Model("Exp-E", lambda alpha, theta: {"a": alpha, "scale": 1 / theta}),
}


def _agreement(figure, draws):
    """z is the gap, less the figure's rounding, in Monte Carlo errors of the mean of our draws."""
    gap, rounding = draws.mean() - float(figure), 0.5 * 10.0 ** -decimals(figure)
    z = np.sign(gap) * max(abs(gap) - rounding, 0) / draws.sem()
    return {"printed": figure, "computed": draws.mean(), "z": z, "estimates": len(draws)}


def table_1(replicates, jobs=1, sizes=None):
    """A row for each printed mean and MSE, at these sizes or at all."""
    cells, model, rows = printed("et_simulation").astype({"n": int}), MODELS["ET-Exp"], []
    cells = cells if sizes is None else cells[cells["n"].isin(sizes)]
    # Two designs differ only in scale, so with one seed they would be the same check twice.
    for seed, (truth, design) in enumerate(cells.groupby("truth", sort=False)):
        estimates = in_paper_terms(simulate(model, truth, design["n"].tolist(), replicates, seed, jobs), model)
        for cell in design.to_dict("records"):
            for name, true in numbers(truth).items():
                values = estimates.loc[cell["n"], name]
                for column, draws in ((f"{name} mean", values), (f"{name} MSE", (values - true) ** 2)):
                    rows.append({"truth": truth, "n": cell["n"], "column": column} | _agreement(cell[column], draws))
    return pd.DataFrame(rows)


def _simulation(replicates, jobs):
    results = table_1(replicates, jobs)
    size, cells = results["z"].abs(), results.groupby(["truth", "n"], sort=False)
    yield f"### Table 1: simulation, {replicates:,} replicates"
    yield (
        f"Of the {len(size)} printed means and MSEs, {(size <= 2).sum()} lie within two Monte Carlo errors of ours and"
        f" {(size <= 3).sum()} within three.\nThe largest gap is {size.max():.2f} errors."
        f" Failed fits: {(replicates - cells['estimates'].first()).sum()}. Each cell is printed / computed (z)."
    )
    yield table(
        {"Truth": truth, "n": n}
        | {each.column: f"{beside(each.printed, each.computed)} ({each.z:+z.1f})" for each in cell.itertuples()}
        for (truth, n), cell in cells
    )


def refits(folder=None, jobs=1):
    return refit_all("et_fits", MODELS, folder, jobs)


def sections(fits, folder, replicates, jobs):
    yield from fit_tables(fits)
    yield "### Tables 2, 4 and 6: the data described"
    rows = printed("et_descriptions").to_dict("records")
    yield table(description_row(row, sg.describe(load(row["data"], folder)["time"])) for row in rows)
    yield from _simulation(replicates, jobs)
