"""The account of competing risks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from survgen.cli.data import Data
from survgen.cli.results.blocks import Block, Grid, Pair, Picture, Section, Text
from survgen.cli.results.effects import effect_blocks, effect_grid, meaning_of_ratios
from survgen.cli.results.figures import number, with_percent_span
from survgen.cli.results.findings import (
    BOUNDED,
    arms_in,
    covariate_levels,
    default_times,
    effect_table,
    to_average_over,
)
from survgen.cli.results.model import VERDICTS, model_blocks, model_keys, residual_pictures, verdict_on
from survgen.cli.results.rows import counts_sentence, data_section, opening, unit_phrase
from survgen.cli.results.wording import family_in_words

_CAUSE_SPECIFIC = (
    "Each cause has a model of its own hazard, among those who have had no event yet. A covariate that raises one"
    " cause's hazard also lowers the other causes' incidence."
)


def _cause_title(data: Data, cause: Any) -> str:
    return cause if isinstance(cause, str) else f"{data.sources['cause']} = {cause}"


def _incidence_grid(data: Data, incidence: pd.DataFrame, survival: pd.DataFrame | None, caption: str) -> Grid:
    tables = {_cause_title(data, cause): table for cause, table in incidence.groupby("cause", sort=False)}
    tables |= {} if survival is None else {"No event": survival}
    columns = [["By time", *(number(time, 6) for time in incidence["time"].unique())]]
    columns += [[title, *map(with_percent_span, table.to_dict("records"))] for title, table in tables.items()]
    return Grid([list(row) for row in zip(*columns, strict=True)], caption=caption)


@dataclass(frozen=True)
class RisksAccount:
    data: Data
    risks: Any
    asked_times: Sequence[float]
    intervals: Mapping[str, Any]
    extras: Sequence[Section] = ()

    @property
    def _first(self) -> Any:
        return next(iter(self.risks.fitters_.values()))

    @property
    def _levels(self) -> dict[str, Any]:
        return covariate_levels(self._first)

    @cached_property
    def _times(self) -> Sequence[float]:
        return self.asked_times or default_times(self._first._fitted.rows("A report").sample)

    def _average(self, quantity: str, rows: np.ndarray | None = None, posterior: Any = None) -> pd.DataFrame:
        frame = to_average_over(self.data, np.arange(len(self.data.frame)) if rows is None else rows)
        source, options = (self.risks, self.intervals) if posterior is None else (posterior, {})
        table = source.standardize(quantity, frame, self._times, **options)
        return table[[*table.columns.intersection(["cause"]), "time", *BOUNDED]]

    @cached_property
    def _overall(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._average("cumulative_incidence"), self._average("survival")

    @cached_property
    def _arms(self) -> dict[str, dict[Any, pd.DataFrame]]:
        return {
            name: {level: self._average("cumulative_incidence", rows) for level, rows in arms.items()}
            for name, arms in arms_in(self.data.frame, list(self._levels)).items()
        }

    def _lead(self) -> str:
        incidence, last = self._overall[0], self._times[-1]
        rows = incidence[incidence["time"] == last].to_dict("records")
        shares = "; ".join(f"{_cause_title(self.data, row['cause'])}, {with_percent_span(row)}" for row in rows)
        return (
            f"The cumulative incidence by time {number(last, 6)}{unit_phrase(self.data)}, with"
            f" {self._first._fitted.percent} intervals: {shares}."
        )

    def _overall_grid(self) -> Grid:
        caption = "The share of the whole sample whose first event is each cause, by the model. Each row sums to 100%."
        return _incidence_grid(self.data, *self._overall, caption)

    def _arm_grid(self, name: str, cause: Any) -> Grid:
        columns = [[f"{_cause_title(self.data, cause)}, by {name}", *(f"By {number(t, 6)}" for t in self._times)]]
        for level, table in self._arms[name].items():
            columns.append([str(level), *map(with_percent_span, table[table["cause"] == cause].to_dict("records"))])
        caption = "Of each group's own rows, which may also differ in other covariates."
        return Grid([list(row) for row in zip(*columns, strict=True)], caption=caption)

    def posterior_section(self, draws: int, seed: int) -> Section:
        incidence = self._average("cumulative_incidence", posterior=self.risks.posterior(draws, random_state=seed))
        lead = Text("The posterior gives each cause's cumulative incidence with a credible interval.")
        grid = _incidence_grid(self.data, incidence, None, "Posterior medians for the whole sample.")
        return Section("Posterior", [lead, grid], {"posterior": {"cumulative_incidence": incidence}})

    def headline(self) -> list[str]:
        family = self._first._fitted.family
        by_cause = {_cause_title(self.data, cause): verdict_on(found) for cause, found in self.risks.diagnosis_.items()}
        verdicts = " ".join(f"{title}: {words}" for title, words in by_cause.items() if words != VERDICTS["regular"])
        return [
            self._lead(),
            *(extra.blocks[0].words for extra in self.extras if isinstance(extra.blocks[0], Text)),
            counts_sentence(self.data),
            f"Each cause's model is {family.name}, {family_in_words(family)}. {verdicts or 'Every fit is regular.'}",
        ]

    def _incidence_section(self) -> Section:
        caption = "The thin steps are the data (Aalen-Johansen). The thick curves are the model."
        stacked = "The same curves, one on another. What is left above them is the share with no event."
        pictures = [
            Picture("Cumulative incidence", caption, self.risks.plot_incidence),
            Picture("Stacked", stacked, self.risks.plot_stacked),
        ]
        blocks: list[Block] = [Pair(pictures), self._overall_grid()]
        for name in self._arms:
            blocks.append(Text(f"By {name}", "heading"))
            for cause in self.risks.causes_:
                draw = partial(self.risks.plot_incidence, by=name, cause=cause)
                picture = Picture(f"{_cause_title(self.data, cause)}, by {name}", "The same for each group.", draw)
                blocks.append(Pair([picture, self._arm_grid(name, cause)]))
        return Section("Cumulative incidence", blocks)

    def sections(self) -> list[Section]:
        effects: list[Block] = []
        models: list[Block] = []
        for cause, fitter in self.risks.fitters_.items():
            title = Text(_cause_title(self.data, cause), "heading")
            effects += [title, *blocks] if (blocks := effect_blocks(fitter)) else []
            models += [title, *model_blocks(fitter), residual_pictures(fitter)]
        about = [Text(f"{_CAUSE_SPECIFIC} {meaning_of_ratios(self._first)}")] * bool(effects)
        return [
            self._incidence_section(),
            Section("Effects of the covariates", [*about, *effects]),
            *self.extras,
            Section("Each cause's model", models),
            data_section(self.data, self._levels),
        ]

    def terminal(self, brief: bool) -> tuple[list[Block], list[Block]]:
        blocks: list[Block] = [self._overall_grid()]
        blocks += [self._arm_grid(name, cause) for name in self._arms for cause in self.risks.causes_]
        for cause, fitter in self.risks.fitters_.items():
            about, estimates, diagnosis = model_blocks(fitter)
            effects = [] if effect_table(fitter).empty else [effect_grid(fitter)]
            blocks += [Text(f"The hazard of {_cause_title(self.data, cause)}:"), about, estimates, *effects, diagnosis]
        extras = [block for extra in self.extras for block in extra.blocks]
        return [*opening(self.data, self._levels), Text(self._lead())], blocks + extras

    def document(self) -> dict[str, Any]:
        arms = [
            {"covariate": name, "level": level, "cumulative_incidence": table}
            for name, levels in self._arms.items()
            for level, table in levels.items()
        ]
        return {
            "causes": [{"cause": cause} | model_keys(fitter) for cause, fitter in self.risks.fitters_.items()],
            "log_likelihood": self.risks.log_likelihood_,
            "AIC": self.risks.AIC_,
            "BIC": self.risks.BIC_,
            "cumulative_incidence": self._overall[0],
            "survival": self._overall[1],
            "arms": arms,
        } | {key: value for extra in self.extras for key, value in extra.keys.items()}
