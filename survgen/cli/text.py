"""Findings for a terminal."""

from __future__ import annotations

import textwrap
import unicodedata

from survgen.cli import wording
from survgen.cli.findings import Findings

_WIDTH = 100


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def aligned(rows: wording.Rows, left: int = 1) -> str:
    """The first ``left`` columns are words, and the rest are numbers."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(j: int, cell: str) -> str:
        padding = " " * (widths[j] - _width(cell))
        return cell + padding if j < left else padding + cell

    return "\n".join("  ".join(padded(j, cell) for j, cell in enumerate(row)).rstrip() for row in rows)


def _paragraphs(*sentences: str) -> str:
    style = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
    return "\n".join(map(style.fill, sentences))


def summary_text(findings: Findings) -> str:
    data = findings.data
    columns = ", ".join(f"{role} = {name}" for role, name in data.roles.items())
    blocks = [
        _paragraphs(
            f"{data.source} ({columns})",
            wording.counts_sentence(findings),
            *wording.factor_sentences(findings),
            *(f"Note: {note}" for note in data.notes),
        ),
        aligned(wording.ranking_rows(findings), left=2),
        _paragraphs(*wording.ranking_sentences(findings), *wording.failure_sentences(findings)),
        _paragraphs(wording.model_sentence(findings), wording.statistics_sentence(findings)),
        aligned(wording.estimate_rows(findings), left=2 if findings.model else 1),
        aligned(wording.effect_rows(findings)),
        _paragraphs(wording.median_sentence(findings)),
        aligned(wording.survival_rows(findings)) if findings.times else "",
        _paragraphs(f"Diagnosis: {findings.fitter.diagnosis_}", *(f"Caution: {text}" for text in data.cautions)),
    ]
    return "\n\n".join(filter(None, blocks))
