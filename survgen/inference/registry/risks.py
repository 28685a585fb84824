"""Several causes of one ending: a fitted model for each, and perhaps a life table for all the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import column_of, missing_rows, refuse_missing
from survgen.inference.fitted import FittedModel, central_values
from survgen.inference.registry.causes import CENSORED, CauseCoding
from survgen.inference.registry.measures import OF_COMPETING_RISKS, OF_RELATIVE_SURVIVAL, Measure
from survgen.samples.life_table import MatchedTable
from survgen.samples.sample import Sample


@dataclass(frozen=True, eq=False)
class Risks:
    """The ``models`` were fitted to the same rows, and their coefficients stand end to end.

    ``joint_root`` is a root of their covariance where that is a sandwich, which has terms between the causes.
    """

    causes: tuple[Any, ...]
    models: tuple[FittedModel, ...]
    life_table: MatchedTable | None = None
    joint_root: np.ndarray | None = None
    coding: CauseCoding = field(default_factory=CauseCoding)

    @property
    def measures(self) -> dict[str, Measure]:
        return OF_COMPETING_RISKS if self.life_table is None else OF_RELATIVE_SURVIVAL

    @cached_property
    def coefficients(self) -> np.ndarray:
        return np.concatenate([model.fit.coefficients for model in self.models])

    def split(self, points: np.ndarray) -> list[np.ndarray]:
        """Each model's part of some coefficient vectors."""
        return np.split(points, np.cumsum([len(model.fit.coefficients) for model in self.models])[:-1], axis=-1)

    @property
    def regressions(self) -> list[FittedModel]:
        return [model for model in self.models if model.regression is not None]

    @property
    def outcome_columns(self) -> Mapping[str, Any]:
        return self.regressions[0].design.outcome.columns if self.regressions else {}

    @property
    def columns(self) -> list[str]:
        """What a prediction reads from a frame."""
        names = [name for model in self.regressions for name in model.design.levels]
        return list(dict.fromkeys([*names, *([] if self.life_table is None else self.life_table.columns)]))

    def typical_subject(self) -> pd.DataFrame:
        values = {name: value for model in self.regressions for name, value in central_values(model).items()}
        if missing := [name for name in self.columns if name not in values]:
            raise ValueError(f"Give the rows to predict as df, with the life table's column {missing[0]!r}.")
        return pd.DataFrame(values, index=["baseline"])

    def fitted_rows(self, purpose: str) -> tuple[pd.DataFrame, Sample, np.ndarray]:
        """The rows' covariates; the rows, with any cause as their event; and each one's cause, or CENSORED."""
        samples = [model.rows(purpose).sample for model in self.models]
        columns = {name: model.frame[name].array for model in self.models for name in model.frame.columns}
        events = np.array([sample.ended for sample in samples])
        anything = replace(samples[0], upper=np.min([sample.upper for sample in samples], axis=0), covariates={})
        causes = np.where(events.any(axis=0), events.argmax(axis=0), CENSORED)
        return pd.DataFrame(columns, index=self.models[0].frame.index), anything, causes

    def rows_of(self, df: pd.DataFrame) -> tuple[pd.DataFrame, Sample, np.ndarray]:
        """The same for any rows that have the fit's columns."""
        if not self.regressions:
            raise ValueError("Fitters without covariates know no columns. For groups, use a regression's formula.")
        refuse_missing(df, missing_rows(df, [self.coding.column]))
        causes = self.coding.codes(column_of(df, self.coding.column), self.causes)
        ended = df.assign(**{self.outcome_columns["event_observed"]: causes != CENSORED})
        return df, self.regressions[0].design.outcomes(ended), causes

    def positions(self, cause: Any) -> list[int]:
        """Where one cause is, or each of a list of them; all for None."""
        asked = self.causes if cause is None else cause if isinstance(cause, list) else [cause]
        for each in asked:
            if each not in self.causes:
                raise ValueError(f"Unknown cause {each!r}. The causes are {', '.join(map(repr, self.causes))}.")
        return [self.causes.index(each) for each in asked]
