"""Refitting a paper's models, with a verdict on each printed log-likelihood."""

import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from joblib import Parallel, delayed

import survgen as sg

from .layout import beside, numbers, pairs, printed, short, table
from .sources import load, skipped

REPRODUCED, HIGHER, NOT_REPRODUCED = VERDICTS = ("reproduced", "higher maximum", "not reproduced")
# The coarsest tables give a log-likelihood to two decimals, and some truncate it.
TOLERANCE = 0.01
# The papers print a log-likelihood in one of these forms, given the number of parameters that they count.
_LOG_LIKELIHOOD_FROM = {
    "logL": lambda figure, _: figure,
    "-logL": lambda figure, _: -figure,
    "-2logL": lambda figure, _: -figure / 2,
    "AIC": lambda figure, count: count - figure / 2,
}


@dataclass(frozen=True)
class Model:
    """``from_paper`` takes the paper's parameters to survgen's. A paper's own model also has the way back."""

    family: str
    from_paper: Callable
    to_paper: Callable | None = None
    fixed: dict = field(default_factory=dict)

    def distribution(self, estimates):
        return sg.family(self.family)(**self.from_paper(**estimates), **self.fixed)

    def fit(self, data, search, estimates):
        start = self.distribution(estimates).params if estimates else None
        return sg.GeneratorFitter(self.family, self.fixed, search=search).fit(data["time"], initial_point=start)

    def log_likelihood_at(self, data, estimates):
        return float(self.distribution(estimates).logpdf(data["time"].to_numpy()).sum())

    def offset(self, data):
        """What to add to survgen's log-likelihood to put it on the paper's scale."""
        return 0.0


@dataclass(frozen=True)
class Refit:
    """``row`` is the printed one. ``retried`` says that the default search was beaten by the thorough one."""

    row: dict
    model: Model
    fitter: object
    claimed: float
    at_printed: float
    computed: float
    retried: bool

    @property
    def verdict(self):
        return verdict(self.claimed, self.computed)


def verdict(claimed, computed):
    if abs(computed - claimed) <= TOLERANCE:
        return REPRODUCED
    return HIGHER if computed > claimed else NOT_REPRODUCED


def refit(row, model, data):
    estimates, offset = numbers(row["estimates"]), model.offset(data)
    form = next(form for form in _LOG_LIKELIHOOD_FROM if form in row)
    claimed = _LOG_LIKELIHOOD_FROM[form](float(row[form]), len(estimates))
    at_printed = model.log_likelihood_at(data, estimates) + offset if estimates else np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sg.DiagnosisWarning)  # the table gives each status
        best = first = model.fit(data, "default", None)
        # Before a paper is faulted, the search gets every chance.
        if verdict(np.fmax(claimed, at_printed), first.log_likelihood_ + offset) == NOT_REPRODUCED:
            second = model.fit(data, "thorough", estimates)
            best = second if second.log_likelihood_ > first.log_likelihood_ + TOLERANCE else first
    return Refit(row, model, best, claimed, at_printed, best.log_likelihood_ + offset, best is not first)


def refit_all(name, models, folder=None, jobs=1):
    """The refits of a file of printed rows, and a line for each table that lacks its data."""
    rows = printed(name)
    data = {source: load(source, folder) for source in rows["data"].unique()}
    held = rows["data"].map(lambda source: data[source] is not None)
    tasks = (delayed(refit)(row, models[row["model"]], data[row["data"]]) for row in rows[held].to_dict("records"))
    missing = rows[~held].drop_duplicates(["table", "data"])
    return Parallel(jobs)(tasks), [skipped(f"Table {row.table}", row.data) for row in missing.itertuples()]


def tally(refits):
    counts = Counter(each.verdict for each in refits)
    return f"{len(refits)} fits: " + "; ".join(f"{name} {counts[name]}" for name in VERDICTS) + "."


def _log_likelihood(value):
    if np.isnan(value):
        return "?"
    return f"{value:.3f}" if abs(value) < 1e4 else f"{value:.2g}"


def _verdict_row(each):
    return {
        "Model": f"**{each.row['model']}**" if each.model.to_paper else each.row["model"],
        "Printed": _log_likelihood(each.claimed),
        "At printed estimates": _log_likelihood(each.at_printed),
        "Computed": _log_likelihood(each.computed) + " †" * each.retried,
        "Status": each.fitter.diagnosis_.status,
        "Verdict": each.verdict,
    }


def _own_model_table(each):
    estimates, statistics = pairs(each.row["estimates"]), pairs(each.row["statistics"])
    with np.errstate(divide="ignore"):
        computed = each.model.to_paper(**each.fitter.distribution_.params)
    computed |= each.fitter.goodness_of_fit()[list(statistics)].to_dict()
    shown = {name: f"{computed[name]:.2f}" if "IC" in name else short(computed[name]) for name in computed}
    label = each.row["model"]
    return table([{label: "printed", **estimates, **statistics}, {label: "computed", **shown}])


def fit_tables(refits):
    """For each printed table, the verdicts, and then the paper's own model in detail."""
    for number, data in dict.fromkeys((each.row["table"], each.row["data"]) for each in refits):
        group = [each for each in refits if (each.row["table"], each.row["data"]) == (number, data)]
        yield f"### Table {number}: `{data}`"
        yield table(map(_verdict_row, group))
        yield from (_own_model_table(each) for each in group if each.row["statistics"])


def description_row(row, computed):
    """A printed row of descriptive statistics beside ours."""
    return {"Data": f"`{row['data']}`"} | {name: beside(row[name], computed[name]) for name in row if name != "data"}
