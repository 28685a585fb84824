"""The tables and the plot of a simulation study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from survgen.plotting.axes import axes_or_current, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEYS = ["n", "method", "parameter"]
_PLOTTABLE = (
    "mean",
    "median",
    "bias",
    "SD",
    "MSE",
    "RMSE",
    "coverage",
    "withheld",
    "boundary",
    "unidentified",
    "failed",
)


def _summarised(cell: pd.DataFrame) -> dict[str, float]:
    true, made = cell["true"].iloc[0], cell[cell["status"] != "failed"]
    error, bounded = made["estimate"] - true, made.dropna(subset=["lower", "upper"])
    covered = (bounded["lower"] <= true) & (true <= bounded["upper"])
    count, size = np.float64(len(made)), error.abs().max() or 1.0  # on a ridge, errors can be too large to square
    squares, deviation = (error / size) ** 2, size * (error / size).std()
    return {
        "true": true,
        "mean": made["estimate"].mean(),
        "median": made["estimate"].median(),
        "bias": error.mean(),
        "SD": deviation,
        "MSE": size**2 * squares.mean(),
        "RMSE": size * np.sqrt(squares.mean()),
        "coverage": covered.mean(),
        "bias_mcse": deviation / np.sqrt(count),
        "SD_mcse": deviation * squares.std() / (2 * squares.mean() * np.sqrt(count)),
        "MSE_mcse": size**2 * squares.std() / np.sqrt(count),
        "RMSE_mcse": size * squares.std() / (2 * np.sqrt(squares.mean() * count)),
        "coverage_mcse": np.sqrt(covered.mean() * (1 - covered.mean()) / np.float64(len(covered))),
        "withheld": (len(made) - len(bounded)) / len(cell),
        **{status: (cell["status"] == status).mean() for status in ("boundary", "unidentified", "failed")},
        "replicates": len(cell),
    }


class SimulationStudy:
    """What ``simulation_study`` returns.

    Attributes
    ----------
    table
        One row for each n, method and parameter. ``mean``, ``median``, ``bias`` (estimate less truth), ``SD``,
        ``MSE`` and ``RMSE`` are over every replicate with an estimate, boundary ones included. ``coverage`` is over
        those with an interval. The ``_mcse`` columns are Monte Carlo errors. ``withheld``, ``boundary``,
        ``unidentified`` and ``failed`` are shares of all replicates. ``rank`` orders the methods by RMSE.
    estimates
        Every replicate's estimate, interval and status, with the reason for a failure.
    """

    def __init__(self, estimates: pd.DataFrame, alpha: float) -> None:
        self.estimates, self._alpha = estimates, alpha
        with np.errstate(all="ignore"):
            cells = estimates.groupby(_KEYS, sort=False)
            self.table = pd.DataFrame([dict(zip(_KEYS, key, strict=True)) | _summarised(cell) for key, cell in cells])
        self.table["rank"] = self.table.groupby(["n", "parameter"])["RMSE"].rank(na_option="bottom")

    def __repr__(self) -> str:
        shown = [*_KEYS, "true", "mean", "bias", "SD", "RMSE", "coverage", "boundary", "failed"]
        return self.table[shown].to_string(index=False, float_format="{:.4g}".format)

    @property
    def ranks(self) -> pd.DataFrame:
        """Each method's rank at each n, by its summed ranks over the parameters, and then overall. 1 is best."""
        sums = self.table.groupby(["method", "n"], sort=False)["rank"].sum().unstack(sort=False).rank()
        return sums.assign(overall=sums.sum(axis=1).rank())

    def plot(self, statistic: str = "RMSE", parameter: str | None = None, ax: Axes | None = None) -> Axes:
        """A column of ``table`` against n, for one parameter or all, with bars of two Monte Carlo errors."""
        statistic = {name.lower(): name for name in _PLOTTABLE}.get(statistic.lower(), statistic)
        if statistic not in _PLOTTABLE:
            raise ValueError(f"Unknown statistic {statistic!r}. Choose one of {', '.join(_PLOTTABLE)}.")
        table = self.table if parameter is None else self.table[self.table["parameter"] == parameter]
        if table.empty:
            raise ValueError(
                f"Unknown parameter {parameter!r}. Choose one of {', '.join(self.table['parameter'].unique())}."
            )
        ax = axes_or_current(ax)
        for (name, method), line in table.sort_values("n", kind="stable").groupby(["parameter", "method"], sort=False):
            errors = 2 * line[f"{statistic}_mcse"] if f"{statistic}_mcse" in line else None
            ax.errorbar(
                line["n"],
                line[statistic],
                errors,
                marker="o",
                markersize=4,
                capsize=2,
                label=literal(f"{name}, {method}"),
            )
        if statistic in ("bias", "coverage"):
            ax.axhline(0 if statistic == "bias" else 1 - self._alpha, color="0.6", linewidth=1, linestyle=":")
        ax.set(
            xscale="log", yscale="log" if statistic in ("SD", "MSE", "RMSE") else "linear", xlabel="n", ylabel=statistic
        )
        ax.set_xticks(sizes := table["n"].unique(), map(str, sizes))
        ax.set_xticks([], minor=True)
        ax.legend(frameon=False)
        return ax
