"""Running a paper's simulation design, and reporting it in the paper's parameters."""

import numpy as np
import pandas as pd

import survgen as sg

from .layout import numbers, short, table


def simulate(model, truth, sizes, replicates, seed, jobs, methods="mle"):
    """Each fit climbs from the true values, which ``truth`` gives in the paper's notation."""
    return sg.simulation_study(
        model.distribution(numbers(truth)),
        sizes,
        replicates,
        methods,
        start="truth",
        fixed=model.fixed,
        random_state=seed,
        n_jobs=jobs,
    )


def in_paper_terms(study, model):
    """A column a parameter of the paper's, and a row a replicate that has an estimate, indexed by n first."""
    made = study.estimates[study.estimates["status"] != "failed"]
    wide = made.pivot(index=["n", "method", "replicate"], columns="parameter", values="estimate")
    return pd.DataFrame(model.to_paper(**wide, **model.fixed))


def shares(study, status):
    """The share of replicates with this status at each n, as text."""
    return study.table.groupby("n")[status].mean().map("{:.1%}".format)


def convergence_table(model, truth, sizes, replicates, seed, jobs):
    """For a design whose paper plots bias and MSE against n, and prints no numbers."""
    study = simulate(model, truth, sizes, replicates, seed, jobs)
    estimates, rows = in_paper_terms(study, model), []
    for name, true in numbers(truth).items():
        error = estimates[name] - true
        with np.errstate(over="ignore"):
            lines = {
                "median": estimates[name].groupby("n").median(),
                "bias": error.groupby("n").mean(),
                "MSE": (error**2).groupby("n").mean(),
            }
        for statistic, line in lines.items():
            label = f"{name} = {true:g}" if statistic == "median" else ""
            rows.append({model.family: label, "Statistic": statistic} | _by_size(line.map(short)))
    rows += [{"Statistic": status} | _by_size(shares(study, status)) for status in ("boundary", "failed")]
    return table(rows)


def _by_size(line):
    return {f"n = {n}": value for n, value in line.items()}
