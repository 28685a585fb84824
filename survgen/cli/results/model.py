"""One fitted model: its parameters, its diagnosis and its residuals."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from survgen.cli.results.blocks import Block, Grid, Pair, Picture, Text
from survgen.cli.results.figures import number, span
from survgen.cli.results.findings import coefficient_table, effect_table
from survgen.cli.results.wording import (
    covariates_in_words,
    diagnosis_message,
    effect_code,
    model_sentence,
    statistics_sentence,
)
from survgen.fitters.summary import printed_table
from survgen.inference.tables.baseline import baseline_place
from survgen.inference.tables.coefficients import link_names, ratio_name
from survgen.search.diagnosis import Diagnosis
from survgen.search.notes import ON_A_STEP

VERDICTS = {
    "regular": "The fit is regular: the estimates are well defined.",
    "boundary": "The fit is at the boundary of its family, so some estimates have no interval.",
    "unidentified": "The fit is unidentified: the data cannot settle all of its parameters.",
}
_MANY_ROWS = 2000


def verdict_on(diagnosis: Diagnosis) -> str:
    """The status in a sentence, and the one note that a reader of the effects must not miss."""
    if any(ON_A_STEP in note for note in diagnosis.notes):
        return f"{VERDICTS[diagnosis.status]} Some events {ON_A_STEP}, so its effects may look surer than they are."
    return VERDICTS[diagnosis.status]


def estimate_grid(fitter: Any) -> Grid:
    """A parameter that runs off is shown as its limit."""
    fitted, table = fitter._fitted, coefficient_table(fitter)
    shown = [number(value).replace("inf", "infinity", isinstance(value, str)) for value in _printed(fitter)]
    figures = [[text, number(r.se), span(r.lower, r.upper)] for text, r in zip(shown, table.itertuples(), strict=True)]
    header = ["Estimate", "Std. error", f"{fitted.percent} interval"]
    if fitted.regression is None:
        return Grid(
            [["Parameter", *header], *([name, *row] for name, row in zip(table["parameter"], figures, strict=True))]
        )
    scales = [link_names(fitted)[f"{name}_"] for name in table["parameter"]]
    names = zip(scales, covariates_in_words(list(table["covariate"]), fitted.design.levels), figures, strict=True)
    rows = [["Parameter", "Covariate", *header], *([scale, name, *row] for scale, name, row in names)]
    return Grid(rows, left=2, caption=f"The baseline is at {baseline_place(fitted)}." * bool(fitted.design.levels))


def _printed(fitter: Any) -> list[Any]:
    return list(printed_table(fitter._fitted, fitter.summary)["coef"])


def diagnosis_text(fitter: Any) -> Text:
    diagnosis = fitter.diagnosis_
    return Text(f"Diagnosis: {diagnosis.status}. {diagnosis_message(diagnosis)}", diagnosis.status)


def model_blocks(fitter: Any) -> list[Block]:
    about = Text(f"{model_sentence(fitter)}\n{statistics_sentence(fitter)}")
    return [about, estimate_grid(fitter), diagnosis_text(fitter)]


def residual_pictures(fitter: Any) -> Pair:
    sample = fitter._fitted.rows("A report").sample
    # An event known only to lie in a narrow interval has a large deviance even under the true model.
    kind, side = ("deviance", "sooner") if sample.is_right_censored and sample.is_plain else ("quantile", "later")
    replicates = 199 if sample.weight.sum() <= _MANY_ROWS else 39
    caption = "If the model suits the data, nearly all points lie in the grey band, which is simulated from it."
    ordered = Picture("Ordered residuals", caption, partial(fitter.plot_residual_qq, kind, replicates=replicates))
    if not effect_code(fitter) or not fitter._fitted.design.levels:
        return Pair([ordered])  # with no covariates, a residual says no more than its time does
    caption = (
        f"Each row against the median that the model gives it. Above 0 the event came {side} than expected, and beyond"
        " 2 or -2 is unusual. A trend means that the covariates act in some other way."
    )
    return Pair([Picture("Residuals", caption, partial(fitter.plot_residuals, kind)), ordered])


def model_keys(fitter: Any) -> dict[str, Any]:
    fitted, diagnosis = fitter._fitted, fitter.diagnosis_
    limits = {name: end if np.isfinite(end) else str(end) for name, end in diagnosis.limits.items()}
    keys = {
        "family": fitted.family.name,
        "model": effect_code(fitter),
        "method": fitter.method,
        "log_likelihood": fitter.log_likelihood_,
        "AIC": fitter.AIC_,
        "BIC": fitter.BIC_,
        "degrees_of_freedom": fitter.degrees_of_freedom_,
        "confidence": 1 - fitter.alpha,
        "estimates": coefficient_table(fitter),
        "fixed": fitter.fixed,
        "diagnosis": asdict(diagnosis) | {"limits": limits, "message": diagnosis_message(diagnosis)},
    }
    if fitted.family.knots:
        keys["knots"] = list(fitted.family.knots)
    if effect_code(fitter):
        keys |= {"ratio": ratio_name(fitted), "effects": effect_table(fitter)}
    return keys
